"""Lets one process compile a function while the others wait for its machine code.

Compiling may take minutes, so no fixed wait would do. The lock's holder keeps touching a file, and
the others wait only while it does. Without the lock, a process just compiles for itself.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_BEAT_SECONDS = 0.25
_PATIENCE_SECONDS = 4  # without a beat, after which the holder is taken to be stopped or gone

met_stale_lock = threading.Event()  # once it is set, this process waits for no other


@contextmanager
def compiling_alone(path: Path) -> Iterator[None]:
    lock, heartbeat = Path(f"{path}.lock"), Path(f"{path}.alive")
    with ExitStack() as stack:
        if _acquire(stack, lock, heartbeat):
            done = threading.Event()
            thread = threading.Thread(target=_beat, args=(heartbeat, done), daemon=True)
            thread.start()
            stack.callback(_remove, lock, heartbeat)
            stack.callback(thread.join)
            stack.callback(done.set)
        yield


def _acquire(stack: ExitStack, lock: Path, heartbeat: Path) -> bool:
    from filelock import FileLock, Timeout

    while True:
        before = _last_beat(heartbeat)
        try:
            stack.enter_context(FileLock(lock, 0 if met_stale_lock.is_set() else _PATIENCE_SECONDS))
        except Timeout:
            if met_stale_lock.is_set() or _last_beat(heartbeat) == before:
                met_stale_lock.set()
                return False
        except (OSError, NotImplementedError):
            return False
        else:
            return True


def _beat(heartbeat: Path, done: threading.Event) -> None:
    while not done.wait(_BEAT_SECONDS):
        with suppress(OSError):
            heartbeat.touch()


def _last_beat(heartbeat: Path) -> int:
    with suppress(OSError):
        return heartbeat.stat().st_mtime_ns
    return 0


def _remove(*files: Path) -> None:
    for file in files:
        with suppress(OSError):
            file.unlink()
