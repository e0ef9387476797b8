"""Wraps two system calls that not every platform has: exchanging two folders, and locking one."""

import ctypes
import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_AT_FDCWD = -100
_EXCHANGE = 2  # RENAME_EXCHANGE on Linux, and RENAME_SWAP on macOS
_LOCK_TIMEOUT_SECONDS = 30  # a write takes far less, so a longer lock is another program's


def exchange(first: Path, second: Path) -> None:
    """Swap the names of two paths atomically. Raise `OSError` if the system cannot."""
    library = ctypes.CDLL(None, use_errno=True)
    if hasattr(library, "renameat2"):
        failed = library.renameat2(_AT_FDCWD, bytes(first), _AT_FDCWD, bytes(second), _EXCHANGE)
    elif hasattr(library, "renamex_np"):
        failed = library.renamex_np(bytes(first), bytes(second), _EXCHANGE)
    else:
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))
    if failed:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Lock a folder with `flock`, and yield whether that succeeded.

    The lock needs no file, and is released if the process dies. The folder's ancestors get shared
    locks, so that no other command swaps one of them in the meantime.
    """
    deadline, held = time.monotonic() + _LOCK_TIMEOUT_SECONDS, False
    with ExitStack() as stack:
        for each in (*reversed(folder.parents), folder):
            with suppress(OSError):
                descriptor = os.open(each, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                held = _lock(descriptor, each == folder, deadline) and each == folder
        yield held


def _lock(descriptor: int, exclusive: bool, deadline: float) -> bool:
    if sys.platform == "win32":
        return False
    import fcntl

    while True:
        with suppress(BlockingIOError):
            fcntl.flock(descriptor, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
            return True
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
