"""Changes several files of a folder as one, and leaves its other files alone."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from bench_core.errors import MachineError
from bench_core.report.writing import atomic_swap, in_place
from bench_core.report.writing.in_place import Changes
from bench_core.report.writing.system_calls import locked


@dataclass(frozen=True)
class LockedFolder:
    """One command's turn at a folder. What it reads at `path` stays true until it commits."""

    path: Path
    alone: bool

    def commit(self, changes: Changes, meanwhile: Changes | None = None) -> None:
        """If files must change one by one, those in `meanwhile` have that content until the rest
        are in place."""
        with _signals_held():
            if self.alone and atomic_swap.apply(self.path, changes):
                return
            meanwhile = meanwhile or {}
            rest = {name: content for name, content in changes.items() if name not in meanwhile}
            in_place.apply(self.path, {**meanwhile, **rest})
            in_place.apply(self.path, {name: changes[name] for name in meanwhile})


@contextmanager
def locked_folder(folder: Path) -> Iterator[LockedFolder]:
    try:
        path = atomic_swap.usual_path(Path(os.path.realpath(folder)))
        path.parent.mkdir(parents=True, exist_ok=True)
        with locked(path.parent) as alone:
            yield LockedFolder(path, alone)
    except OSError as error:
        raise MachineError(
            f"cannot write to {folder}: {error.strerror}. Earlier results there are whole. "
            "Free some space or choose another --out, and run the command again."
        ) from None


@contextmanager
def _signals_held() -> Iterator[None]:
    """A request to stop takes effect when the block has ended."""
    with ExitStack() as later, ExitStack() as handlers:
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            ours = number and signal.getsignal(number) is not None
            if number and ours and threading.current_thread() is threading.main_thread():
                old = signal.signal(number, lambda n, _: later.callback(signal.raise_signal, n))
                handlers.callback(signal.signal, number, old)
        yield
