"""Records which files a run opens, with Python's audit hooks.

This catches inputs that the allow-list and a component's `cache_inputs` miss. Only worker processes
install the hook, because a hook cannot be removed.
"""

import os
import sys
import threading
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from types import FrameType
from typing import Any

from bench_core.cache.inputs import Inputs, current_digest
from bench_core.fingerprint.libraries import is_source

_UNKNOWABLE = {
    **dict.fromkeys(("subprocess.Popen", "os.system", "os.fork"), "starts another process"),
    **dict.fromkeys(("socket.connect", "socket.sendto"), "uses the network"),
}
_SYSTEM_PATHS = ("/proc/", "/sys/", os.devnull)
_INTERNAL_MODULES = ("bench_core", "importlib", "_frozen_importlib", "numba", "linecache")
# These also serve `pkgutil.get_data` and modules that are loaded by path.
_READ_FOR_OTHERS = ("importlib.resources", "importlib._bootstrap_external")


class Auditor:
    """An audit hook that records each file that a user's code opens as an input of the current run.

    `lasting` has the files that were opened during an import or by a memoised function. Any later
    run of that code may depend on them.
    """

    def __init__(self) -> None:
        self.lasting = Inputs()
        self._stack: list[Inputs] = []
        self._created: set[Path] = set()  # files that this run made, which are not its inputs
        self._written: set[Path] = set()
        self._busy = threading.local()
        self._variables = dict(os.environ)
        sys.addaudithook(self._on_audit_event)

    def recording(self, inputs: Inputs) -> "_Recording":
        """Return a context manager within which opened files go to `inputs`. It can be nested."""
        return _Recording(self._stack, inputs)

    def begin(self) -> None:
        """Start a new run, and forget which files the previous run wrote."""
        self._created, self._written = set(), set()

    def add_inputs(self, inputs: Inputs, named: Iterable[str]) -> None:
        """Add the files and variables in `named` to a run's `inputs`, each with its present digest.
        Files that the run itself wrote are left out."""
        for what in named:
            path = Path(what.partition(" ")[2]).absolute()
            if what not in inputs.digests and path not in self._written:
                inputs.digests[what] = current_digest(what, self._variables)

    def _on_audit_event(self, event: str, args: tuple[Any, ...]) -> None:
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
            self._created.add(path)
        if flags & (os.O_WRONLY | os.O_RDWR):
            self._written.add(path)
        if flags & os.O_WRONLY or path in self._created or name.startswith(_SYSTEM_PATHS):
            return
        if os.path.exists(name) and not (path.is_file() or path.is_dir()):  # noqa: PTH110
            inputs.unknown = f"reads {name}, which is no file"
        if what not in inputs.digests:
            inputs.digests[what] = current_digest(what, self._variables)


@dataclass(slots=True)
class _Recording:
    """The context manager within which the auditor records opened files as a run's inputs.

    It is a class and not a generator for speed, since it is entered for every agent and block.
    """

    stack: list[Inputs]
    inputs: Inputs

    def __enter__(self) -> None:
        self.stack.append(self.inputs)

    def __exit__(self, *_: object) -> None:
        self.stack.pop()


def _asked_by_user(frame: FrameType | None) -> bool:
    """Whether the call stack shows that a user's code opened the file, and not the harness, Numba
    or an import.

    A stack that shows none of the four, such as a library's thread, counts as the user's.
    """
    while frame:
        module = frame.f_globals.get("__name__") or ""
        if module and is_source(module):
            return True
        if module.startswith(_INTERNAL_MODULES) and module not in _READ_FOR_OTHERS:
            return False
        frame = frame.f_back
    return True
