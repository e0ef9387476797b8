"""Loads Python files that belong to no plugin."""

import hashlib
import importlib
import linecache
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from bench_core.components.libraries import library_release

# The modules that a folder's files brought in from that folder, the files themselves included.
_loaded: dict[Path, dict[str, ModuleType]] = {}


def load_file(path: Path) -> ModuleType:
    """Run a file, once. It can import its neighbours, as a script can."""
    name = "shiftbench_local_" + hashlib.sha256(bytes(path)).hexdigest()[:16]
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


def files_loaded_from(folder: Path) -> list[Path]:
    files = (vars(module).get("__file__") for module in _loaded.get(folder, {}).values())
    return [Path(file) for file in files if file]


def forget_files() -> None:
    """Let the next `load_file` see edits, also to the neighbours."""
    for modules in _loaded.values():
        _hide(modules)
    _loaded.clear()
    importlib.invalidate_caches()
    linecache.checkcache()


@contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """Two folders may each have a `helpers.py`, so only one folder's modules show at a time."""
    for other, modules in _loaded.items():
        if other != folder:
            _hide(modules)
    own = _loaded.setdefault(folder, {})
    sys.modules.update(own)
    before, bytecode = sys.modules.copy(), sys.dont_write_bytecode
    # Cached bytecode is checked by size and whole seconds, which misses a quick edit.
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        sys.dont_write_bytecode = bytecode
        latest = (next(reversed(sys.modules)), len(sys.modules))
        unchanged = latest == (next(reversed(before)), len(before))  # every run comes here
        for name in () if unchanged else sys.modules.keys() - before.keys():
            if _lies_in(name, folder) and not library_release(name):
                own[name] = sys.modules[name]


def _lies_in(name: str, folder: Path) -> bool:
    package = name.partition(".")[0]
    names = getattr(sys.modules.get(package), "__dict__", {})
    places = names.get("__path__") or [names.get("__file__") or ""]
    return package != "bench_core" and any(Path(place).parent == folder for place in places)


def _hide(modules: dict[str, ModuleType]) -> None:
    for name, module in modules.items():
        if sys.modules.get(name) is module:
            del sys.modules[name]
