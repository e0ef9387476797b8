"""Computes a digest of all the code and constants that a class or a function can reach.

The search follows the loaded objects name by name: base classes, helpers and imported constants. So
editing a comment, moving a file or editing an unrelated function leaves the digest unchanged, while
any edit that can change behaviour changes it. Files that the code opens when it runs are not
covered.
"""

import hashlib
import importlib
import importlib.util
import inspect
import io
import linecache
import pickle
import random
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from bench_core.compiled_mark import mark_of, unwrap_kernel
from bench_core.fingerprint.bytecode import behaviour, references
from bench_core.fingerprint.libraries import is_source, library_release

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range, slice)
# Every run seeds these afresh, so their state is no part of anything that holds them.
GLOBAL_GENERATORS = (random.random.__self__, np.random.mtrand._rand)  # type: ignore[attr-defined]
# From Python 3.14, a class has a function that evaluates its annotations. That function is left
# out, because it refers to the class's whole namespace, including its line number and caches.
_ANNOTATORS = ("__annotate__", "__annotate_func__")


@dataclass(frozen=True)
class Fingerprint:
    digest: str
    # A digest of the whole source files and the library versions. Unlike `digest`, it is equal in
    # two processes even if a global holds the time or a process id.
    sources: str
    files: tuple[str, ...]


def fingerprint(*things: object) -> Fingerprint:
    """Hash the given classes, functions or values, together with all the code and constants that
    they refer to. The caches use the result to tell whether code has changed."""
    hasher = _Hasher()
    hasher.add(things)
    sources = {source_digest(file) for file in hasher.files} | hasher.libraries
    release = digest_of(sorted(sources), sys.version_info[:2])
    return Fingerprint(hasher.hash.hexdigest(), release, tuple(sorted(hasher.files)))


def digest_of(*plain: object) -> str:
    """Return a digest of values that are fully described by their `repr`."""
    return hashlib.sha256(repr(plain).encode(errors="backslashreplace")).hexdigest()


def source_digest(file: str) -> str:
    """Return a digest of a file that ignores its style of line ending, or "" if unreadable."""
    try:
        return hashlib.sha256(Path(file).read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    except OSError:
        return ""


class _Hasher:
    """Walks from an object to everything that it refers to, and feeds it all into one hash."""

    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self.files: set[str] = set()
        self.libraries: set[str] = set()
        self.seen: dict[object, tuple[int, object]] = {}  # holds each object, so ids stay unique

    def note(self, *plain: object) -> None:
        self.hash.update(repr(plain).encode(errors="backslashreplace"))

    def add(self, thing: Any, names: tuple[str, ...] = ()) -> None:
        """Hash an object. `names` has the attributes that the referring code may read from a
        module."""
        if type(thing) in _PLAIN:
            self.note(thing)
        elif isinstance(thing, np.ndarray | np.generic) and thing.dtype != object:
            self.note(str(thing.dtype), thing.shape)
            self.hash.update(thing.tobytes())
        elif isinstance(thing, tuple):
            self.note(type(thing).__name__, len(thing), getattr(thing, "_fields", None))
            for item in thing:
                self.add(item, names)
        elif isinstance(thing, set | frozenset):
            self.note(sorted(fingerprint(item).digest for item in thing))
        elif isinstance(thing, CodeType):
            self.note(thing.co_names, thing.co_varnames, thing.co_argcount, thing.co_kwonlyargcount)
            self.add(behaviour(thing))
        else:
            key = (id(thing), names if isinstance(thing, ModuleType) else ())
            if key in self.seen:
                self.note("again", self.seen[key][0])
            else:
                self.seen[key] = (len(self.seen), thing)
                self._add_object(thing, names)

    def _add_object(self, thing: Any, names: tuple[str, ...]) -> None:
        if isinstance(thing, list):
            self.add(("list", *thing), names)
        elif isinstance(thing, dict):
            self.add(("dict", *thing.items()), names)
        elif isinstance(thing, ModuleType):
            self._add_module(thing, names)
        elif isinstance(thing, FunctionType):
            self._add_function(unwrap_kernel(thing))
        elif inspect.isclass(thing):
            self._add_class(thing)
        elif isinstance(thing, property):
            self.add((thing.fget, thing.fset))
        elif isinstance(thing, cached_property):
            self.add(thing.func)
        elif isinstance(thing, partial):
            self.add((thing.func, thing.args, thing.keywords))
        elif isinstance(thing, MethodType):
            self.add((thing.__func__, thing.__self__))
        else:
            self._add_instance(thing, names)

    def _is_library(self, module: str | None) -> bool:
        """Whether the module is a library's. If so, hash the library's version."""
        release = library_release(module) if module else None
        if release:
            self.note(release)
            self.libraries.add(release)
        return release is not None

    def _add_module(self, module: ModuleType, names: tuple[str, ...]) -> None:
        if self._is_library(module.__name__):
            self.note(module.__name__)
            # Numba freezes `library.CONSTANT`, and compiles `library.helper`.
            used = [(name, vars(module).get(name)) for name in names]
            self.add(tuple(u for u in used if type(u[1]) in (bool, int, float) or mark_of(u[1])))
            return
        if file := getattr(module, "__file__", None):
            self.files.add(file)
            if "getattr" in names or not file.endswith(".py"):
                self.note(source_digest(file))
        for name in names:
            if name in vars(module) and not name.startswith("__"):
                self.add((name, vars(module)[name]), names)

    def _add_function(self, function: FunctionType) -> None:
        scope = function.__globals__
        if not mark_of(function) and self._is_library(scope.get("__name__")):
            self.note(function.__qualname__)
            self.add(getattr(function, "__wrapped__", None))
            return
        used = references(function.__code__)
        if file := scope.get("__file__"):
            self.files.add(file)
        if is_source(scope.get("__name__", "")) and _has_overloads(file):
            self.note(source_digest(str(file)))
            self.add([each for each in scope.values() if isinstance(each, FunctionType)])
        self.note(mark_of(function))
        self.add((function.__code__, function.__defaults__, function.__kwdefaults__))
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # an empty cell
                self.add(cell.cell_contents, used.names)
        for name in used.globals:
            if name in scope and not name.startswith("__"):
                self.add((name, scope[name]), used.names)
        for level, module in used.imports:
            with suppress(Exception):  # then the import fails in the run too, and says why
                name = importlib.util.resolve_name("." * level + module, scope.get("__package__"))
                if not self._is_library(name):
                    self.add(importlib.import_module(name), used.names)

    def _add_class(self, cls: type) -> None:
        self.note(cls.__qualname__)
        if not mark_of(cls) and self._is_library(cls.__module__):
            return
        if file := getattr(sys.modules.get(cls.__module__), "__file__", None):
            self.files.add(file)
        self.add(cls.__bases__)
        for name, value in sorted(vars(cls).items()):
            is_method = isinstance(value, FunctionType) and name not in _ANNOTATORS
            if is_method or not name.startswith(("__", "_abc_")):
                self.add((name, value))

    def _add_instance(self, thing: Any, names: tuple[str, ...]) -> None:
        self.add(type(thing))
        fields = dict(getattr(thing, "__dict__", {}))
        if isinstance(thing, staticmethod | classmethod):
            self.add(thing.__func__)
        elif "__wrapped__" in fields:  # functools.cache, numba.njit and their like
            self.add((fields["__wrapped__"], fields.get("targetoptions")))
        elif isinstance(thing, SimpleNamespace) or not library_release(type(thing).__module__):
            slots = getattr(type(thing), "__slots__", ())
            self.add((fields, *(getattr(thing, slot, None) for slot in slots)), names)
        else:
            with suppress(Exception):  # a lock or an open file cannot be pickled, and is left out
                pickler = pickle.Pickler(buffer := io.BytesIO())
                pickler.persistent_id = _global_generator  # type: ignore[method-assign]
                pickler.dump(thing)
                self.hash.update(buffer.getvalue())


def _has_overloads(file: str | None) -> bool:
    """Whether a source file uses Numba's `overload`. An overload supplies code that the function's
    own name does not lead to, so following names would miss it."""
    lines = linecache.getlines(file or "")
    return any(line.startswith("@") and "overload" in line for line in lines)


def _global_generator(part: object) -> int | None:
    """Give pickle a fixed id for each global random generator, so that its state is left out."""
    return next((n for n, each in enumerate(GLOBAL_GENERATORS) if part is each), None)
