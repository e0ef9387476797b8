"""Imports users' Python files that belong to no plugin, such as `mine.py` beside a suite."""

import hashlib
import importlib
import importlib.util
import linecache
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType

from bench_core.fingerprint.libraries import LOCAL_PREFIX, is_source

# Local files are named as modules below this one. So a process that an agent spawns, and that
# unpickles one of the agent's functions, imports this module first and gets its finder.
__path__: list[str] = []

# The modules that a folder's files brought in from that folder, the files themselves included.
_loaded: dict[Path, dict[str, ModuleType]] = {}


def load_file(path: Path) -> ModuleType:
    """Import a file, unless it is loaded already. It can import the files beside it."""
    name = _module_name(path)
    with importing_from(path.parent):
        if name not in sys.modules:
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = str(path)
            try:
                exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]


def local_modules() -> list[ModuleType]:
    """Return the loaded local files, and the modules that they imported from their folders."""
    return [module for modules in _loaded.values() for module in modules.values()]


def forget_files() -> None:
    """Forget all local modules, so that the next `load_file` sees any edits."""
    for modules in _loaded.values():
        _hide(modules)
    _loaded.clear()
    importlib.invalidate_caches()
    linecache.checkcache()


def unload(modules: dict[str, ModuleType]) -> None:
    """Forget these modules, so that they are executed again when they are next imported."""
    _hide(modules)
    for loaded in _loaded.values():
        for name in loaded.keys() & modules.keys():
            del loaded[name]


@contextmanager
def importing_from(folder: Path, *, first: bool = True) -> Iterator[None]:
    """Within this context, the modules in `folder` can be imported.

    Two folders may each have a `helpers.py`, so other folders' modules are hidden. If `first` is
    false, installed modules take precedence over the folder's.
    """
    for other, modules in _loaded.items():
        if other != folder:
            _hide(modules)
    own = _loaded.setdefault(folder, {})
    sys.modules.update(own)
    bytecode, entry = sys.dont_write_bytecode, str(folder)
    # Cached bytecode is checked by size and whole seconds, which misses a quick edit.
    sys.dont_write_bytecode = True
    sys.path.insert(0 if first else len(sys.path), entry)
    try:
        with new_source() as imported:
            yield
    finally:
        del sys.path[sys.path.index(entry) if first else -1 - sys.path[::-1].index(entry)]
        sys.dont_write_bytecode = bytecode
        own |= {name: module for name, module in imported.items() if _lies_in(name, folder)}


@contextmanager
def new_source() -> Iterator[dict[str, ModuleType]]:
    """Record which of the user's or a plugin's modules are imported within this context. The dict
    that is yielded is filled with them on exit."""
    found: dict[str, ModuleType] = {}
    before, hidden = sys.modules.copy(), local_modules()
    try:
        yield found
    finally:
        latest = (next(reversed(sys.modules)), len(sys.modules))
        if latest != (
            next(reversed(before)),
            len(before),
        ):  # a fast test, since this follows every run
            for name in sorted(sys.modules.keys() - before.keys()):
                if is_source(name) and sys.modules[name] not in hidden:
                    found[name] = sys.modules[name]


def _module_name(path: Path) -> str:
    return LOCAL_PREFIX + hashlib.sha256(bytes(path)).hexdigest()[:16]


def _lies_in(name: str, folder: Path) -> bool:
    package = name if name.startswith(LOCAL_PREFIX) else name.partition(".")[0]
    names = getattr(sys.modules.get(package), "__dict__", {})
    places = names.get("__path__") or [names.get("__file__") or ""]
    return any(Path(place).parent == folder for place in places)


def _hide(modules: dict[str, ModuleType]) -> None:
    for name, module in modules.items():
        if sys.modules.get(name) is module:
            del sys.modules[name]


class _LocalFileFinder:
    """Lets a process that an agent spawns import a local file, by searching `sys.path`."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if not name.startswith(LOCAL_PREFIX):
            return None
        for entry in sys.path:
            for file in Path(entry).glob("*.py"):
                if _module_name(file) == name:
                    return importlib.util.spec_from_file_location(name, file)
        return None


sys.meta_path.append(_LocalFileFinder())
