"""Two things that only some systems can do: exchange two folders, and lock one."""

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
_PATIENCE_SECONDS = 30  # a turn takes far less, so whoever holds a lock longer is another program


def exchange(first: Path, second: Path) -> None:
    """In one step, each takes the other's name."""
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
    """Says whether the lock is held. It needs no file, and ends with its process.

    The folders above get shared locks, so that none is exchanged while we work inside it.
    """
    deadline, held = time.monotonic() + _PATIENCE_SECONDS, False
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
