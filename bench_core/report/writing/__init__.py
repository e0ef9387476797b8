"""Replaces several files of a folder together, under a lock, and leaves its other files alone.

`atomic_swap` does this in one step where the system allows it. `in_place` is the fallback.
"""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from bench_core.errors import MachineError
from bench_core.report.writing import atomic_swap, in_place
from bench_core.report.writing.in_place import Changes
from bench_core.report.writing.system_calls import locked


@dataclass(frozen=True)
class LockedFolder:
    """A folder that one command may read and then update, while other commands wait."""

    path: Path
    has_lock: bool  # False if the system could not lock the folder

    def commit(self, changes: Changes, interim: Changes | None = None) -> None:
        """Apply the changes, atomically if possible.

        If files must be replaced one by one, the files in `interim` get that content first, and
        their final content once all other files are in place.
        """
        with _signals_deferred():
            if self.has_lock and atomic_swap.apply(self.path, changes):
                return
            interim = interim or {}
            rest = {name: content for name, content in changes.items() if name not in interim}
            in_place.apply(self.path, {**interim, **rest})
            in_place.apply(self.path, {name: changes[name] for name in interim})


@contextmanager
def locked_folder(folder: Path) -> Iterator[LockedFolder]:
    """Wait for the folder's lock, and hold it. An `OSError` in the block becomes a short error."""
    try:
        path = atomic_swap.usual_path(Path(os.path.realpath(folder)))
        path.parent.mkdir(parents=True, exist_ok=True)
        with locked(path.parent) as has_lock:
            yield LockedFolder(path, has_lock)
    except OSError as error:
        raise MachineError(
            f"cannot write to {folder}: {error.strerror}. Earlier results there are whole. "
            "Free some space or choose another --out, and run the command again."
        ) from None


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Delay Ctrl-C and other requests to stop until the block has ended."""
    received: list[int] = []
    handlers = {}
    if threading.current_thread() is threading.main_thread():  # no other may set handlers
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            # A handler that C code installed reads as None, and could not be restored.
            if number is not None and signal.getsignal(number) is not None:
                handlers[number] = signal.signal(number, lambda n, _: received.append(n))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in received:
            signal.raise_signal(number)
