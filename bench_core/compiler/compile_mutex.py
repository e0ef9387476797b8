"""A file lock that lets one process compile a function while the others wait for the result.

Compiling may take minutes, so no fixed timeout would do. The holder of the lock keeps touching a
heartbeat file, and the others wait only while it does. A process that cannot get the lock compiles
the function itself.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_BEAT_SECONDS = 0.25
_PATIENCE_SECONDS = 4  # after this long without a heartbeat, the holder counts as stopped

met_stale_lock = threading.Event()  # once this is set, the process never waits for a lock


@contextmanager
def compiling_alone(path: Path) -> Iterator[None]:
    """Within this context, hold the lock that makes other processes wait while this one compiles
    the code file at `path`. If the lock cannot be taken, go on without it."""
    lock, heartbeat = Path(f"{path}.lock"), Path(f"{path}.alive")
    with ExitStack() as stack:
        if _acquire(stack, lock, heartbeat):
            done = threading.Event()
            thread = threading.Thread(target=_keep_touching, args=(heartbeat, done), daemon=True)
            thread.start()
            stack.callback(_remove, lock, heartbeat)
            stack.callback(thread.join)
            stack.callback(done.set)
        yield


def _acquire(stack: ExitStack, lock: Path, heartbeat: Path) -> bool:
    """Wait for the lock while its holder shows a heartbeat. Return whether it was acquired."""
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


def _keep_touching(heartbeat: Path, done: threading.Event) -> None:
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
