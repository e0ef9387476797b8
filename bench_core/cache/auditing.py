"""A safety net under the allow-list and under what a component declares: Python's audit events
tell which files a run opens. Only workers listen, since a hook cannot be removed."""

import os
import sys
import threading
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from types import FrameType
from typing import Any

from bench_core.cache.inputs import Inputs, current
from bench_core.fingerprint.libraries import is_source

_UNKNOWABLE = {
    **dict.fromkeys(("subprocess.Popen", "os.system", "os.fork"), "starts another process"),
    **dict.fromkeys(("socket.connect", "socket.sendto"), "uses the network"),
}
_THE_MACHINES = ("/proc/", "/sys/", os.devnull)
_MACHINERY = ("bench_core", "importlib", "_frozen_importlib", "numba", "linecache")
# These also serve `pkgutil.get_data` and modules that are loaded by path.
_READ_FOR_OTHERS = ("importlib.resources", "importlib._bootstrap_external")


class Auditor:
    """`lasting` has what users' code opened as it was imported or memoised. Any later run of that
    code may rest on it."""

    def __init__(self) -> None:
        self.lasting = Inputs()
        self._stack: list[Inputs] = []
        self._made: set[Path] = set()  # by this run, so no input of it
        self._written: set[Path] = set()
        self._busy = threading.local()
        self._variables = dict(os.environ)
        sys.addaudithook(self._hear)

    def recording(self, inputs: Inputs) -> "_Recording":
        """A context manager, which can be nested."""
        return _Recording(self._stack, inputs)

    def begin(self) -> None:
        """A new run."""
        self._made, self._written = set(), set()

    def presume(self, inputs: Inputs, named: Iterable[str]) -> None:
        """Add these inputs as they are now, except for files that the run has written."""
        for what in named:
            path = Path(what.partition(" ")[2]).absolute()
            if what not in inputs.digests and path not in self._written:
                inputs.digests[what] = current(what, self._variables)

    def _hear(self, event: str, args: tuple[Any, ...]) -> None:
        if event != "open" and event not in _UNKNOWABLE:
            return
        if not self._stack or getattr(self._busy, "now", False):
            return
        self._busy.now = True
        try:
            if not _asked_by_user(sys._getframe(1)):
                return
            if event in _UNKNOWABLE:
                self._stack[-1].unknown = _UNKNOWABLE[event]
            elif not isinstance(args[0], int):
                self._opened(self._stack[-1], os.fsdecode(args[0]), args[2])
        finally:
            self._busy.now = False

    def _opened(self, inputs: Inputs, name: str, flags: int) -> None:
        path, what = Path(name).absolute(), f"file {name}"
        if flags & (os.O_TRUNC | os.O_EXCL):
            self._made.add(path)
        if flags & (os.O_WRONLY | os.O_RDWR):
            self._written.add(path)
        if flags & os.O_WRONLY or path in self._made or name.startswith(_THE_MACHINES):
            return
        if os.path.exists(name) and not (path.is_file() or path.is_dir()):  # noqa: PTH110
            inputs.unknown = f"reads {name}, which is no file"
        if what not in inputs.digests:
            inputs.digests[what] = current(what, self._variables)


@dataclass(slots=True)
class _Recording:
    """Not a generator: every turn of every agent enters one."""

    stack: list[Inputs]
    inputs: Inputs

    def __enter__(self) -> None:
        self.stack.append(self.inputs)

    def __exit__(self, *_: object) -> None:
        self.stack.pop()


def _asked_by_user(frame: FrameType | None) -> bool:
    """Not by the harness, the compiler or an import. A thread of a library is some user's."""
    while frame:
        module = frame.f_globals.get("__name__") or ""
        if module and is_source(module):
            return True
        if module.startswith(_MACHINERY) and module not in _READ_FOR_OTHERS:
            return False
        frame = frame.f_back
    return True
