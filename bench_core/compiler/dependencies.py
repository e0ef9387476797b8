"""Finds the functions and the global values that a compiled function depends on.

Numba freezes globals when it compiles. The digest of these dependencies therefore names the machine
code, and a change to any of them calls for compiling again.
"""

import builtins
from collections.abc import Callable
from functools import partial
from operator import call, is_
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.registry import cpu_target
from numba.extending import is_jitted

from bench_core.compiled_mark import mark_of, unwrap_kernel
from bench_core.compiler.class_members import functions_named
from bench_core.compiler.error_messages import CompileError, remember_lines
from bench_core.fingerprint.bytecode import references
from bench_core.fingerprint.digests import fingerprint

_BUILT_IN = ("builtins", "cmath", "math", "numba", "numpy", "operator", "random")
_DATA = (bool, int, float, complex, str, bytes, tuple, np.generic, np.ndarray)
_LARGEST_FROZEN = 10**6  # bytes. Numba copies a smaller global array, and points to a larger one


class Dependencies:
    """All the functions and global values that the function `entry` depends on, with a `digest` of
    them.

    The search follows helper functions, and those methods of `classes` whose names the code
    mentions. `assigned` has the attribute names that the code assigns to. `builders` has the
    `@compiled` classes that the code names, keyed by the number that `handle_of` gives them.
    """

    def __init__(self, entry: FunctionType, classes: frozenset[type]) -> None:
        self.read: set[str] = set()  # every global and attribute name that the code uses
        self._readers: dict[tuple[int, str], Callable[[], Any]] = {}
        ordered = sorted(classes, key=lambda cls: (cls.__qualname__, cls.__module__))
        functions = [entry]
        for function in functions:  # the list grows during the loop
            remember_lines(function.__code__)
            names = [name for name in references(function.__code__).names if name not in self.read]
            self.read.update(names)
            found = [helper for value in self._named_by(function) for helper in sources_of(value)]
            # Once some code has `super()`, a name may also mean a method that is overridden.
            names = sorted(self.read) if "super" in names else names
            for cls in ordered:
                for name in names:
                    if own := functions_named(cls, name, overridden="super" in self.read):
                        self._watch(cls, name, partial(getattr, cls, name, None))
                        found += own
            functions += [each for each in dict.fromkeys(found) if each not in functions]
        self.assigned = frozenset().union(*(references(f.__code__).assigned for f in functions))
        self._values = [read() for read in self._readers.values()]
        self._frozen = [_frozen(value) for value in self._values]
        self._arrays = [at for at, value in enumerate(self._values) if _has_array(value)]
        self.builders = {handle: v for v in self._values if (handle := handle_of(v))}
        if len(self.builders) < len({id(value) for value in self._values if handle_of(value)}):
            raise CompileError("cannot compile: two parts have the same name. Rename one")
        data = [value for value in self._values if isinstance(value, _DATA)]
        self.digest = fingerprint(functions, [mark_of(cls) for cls in ordered], data).digest

    @property
    def can_change(self) -> bool:
        return bool(self._readers)

    def changed(self) -> str | None:
        """Return the name of a global or a method that has changed since these dependencies were
        collected, or None. After a change, the function must be compiled again.

        Every run calls this, so it must be fast.
        """
        now = list(map(call, self._readers.values()))
        rebound = not all(map(is_, now, self._values))
        suspects = range(len(now)) if rebound else self._arrays  # an array can change in place
        for at in suspects:
            if _frozen(now[at]) != self._frozen[at]:
                return list(self._readers)[at][1]
        return None

    def _watch(self, owner: object, name: str, read: Callable[[], Any]) -> Any:
        """Return a variable's present value, and remember how to read it again so that `changed`
        can detect a change."""
        self._readers[id(owner), name] = read
        return read()

    def _named_by(self, function: FunctionType) -> list[Any]:
        """Return the globals, closure variables and module attributes that a function uses, and
        start watching them for changes."""
        code, scope = function.__code__, function.__globals__
        used = references(code)
        names = [name for name in used.globals if name in scope or name not in vars(builtins)]
        names = [name for name in names if not _is_built_in_module(scope.get(name))]
        values = [self._watch(scope, name, partial(scope.get, name)) for name in names]
        for name, cell in zip(code.co_freevars, function.__closure__ or ()):
            if name != "__class__":
                values.append(self._watch(cell, name, partial(getattr, cell, "cell_contents")))
        if function.__defaults__:
            label = f"a default of {function.__name__}"
            self._watch(function, label, partial(getattr, function, "__defaults__"))
        modules = set()
        for value in values:  # the list grows during the loop
            if is_own_module(value) and value not in modules:
                modules.add(value)
                inner = vars(value)
                names = [name for name in used.names if name in inner]
                values += [self._watch(inner, name, partial(inner.get, name)) for name in names]
        return values


_known: dict[tuple[FunctionType, frozenset[type]], Dependencies] = {}


def dependencies_of(entry: FunctionType, classes: frozenset[type] = frozenset()) -> Dependencies:
    """Return the current dependencies of `entry`, searching again if any has changed."""
    dependencies = _known.get((entry, classes))
    if dependencies is None or dependencies.changed():
        dependencies = _known[entry, classes] = Dependencies(entry, classes)
    return dependencies


def handle_of(value: Any) -> int:
    """Return a class's handle: the number that stands for a `@compiled` class in machine code. Any
    other value gives 0.

    A handle is the same in every process. It is negative, so that it differs from every address.
    """
    if not (isinstance(value, type) and mark_of(value)) or issubclass(value, tuple):
        return 0
    constructor = getattr(value.__init__, "__code__", None)
    return -1 - int(fingerprint(value.__qualname__, constructor).digest[:15], 16)


def is_own_module(value: object) -> bool:
    """Whether the value is a module other than those that Numba supports by itself."""
    return isinstance(value, ModuleType) and not _is_built_in(value.__name__)


def overloads_of(value: Any) -> list[Any]:
    """Return the Numba templates that a user's `overload` or `register_jitable` made for a
    function."""
    if not isinstance(value, FunctionType) or _is_built_in(value.__module__):
        return []
    typing = cpu_target.typing_context
    typing.refresh()
    templates = getattr(typing._get_global_type(value), "templates", ())
    choosers = [getattr(template, "_overload_func", None) for template in templates]
    ours = any(
        chooser is None or chooser.__module__.startswith(__package__) for chooser in choosers
    )
    return [] if ours else list(templates)


def sources_of(value: Any) -> list[FunctionType]:
    """Return the Python functions whose code runs when compiled code calls `value`."""
    if isinstance(value, FunctionType) and mark_of(value):
        return [unwrap_kernel(value)]
    if is_jitted(value):
        return [value.py_func]
    found = []
    for template in overloads_of(value):
        chooser = template._overload_func
        found += [value if _is_built_in(chooser.__module__) else chooser]
        # A chooser may return a function that is defined outside it.
        named = map(chooser.__globals__.get, references(chooser.__code__).globals)
        found += [
            f for f in named if isinstance(f, FunctionType) and not _is_built_in(f.__module__)
        ]
    return found


def _is_built_in(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _BUILT_IN


def _is_built_in_module(value: object) -> bool:
    return isinstance(value, ModuleType) and _is_built_in(value.__name__)


def _has_array(value: object) -> bool:
    if isinstance(value, tuple):
        return any(map(_has_array, value))
    return isinstance(value, np.ndarray)


def _frozen(value: Any) -> Any:
    """Return a key that is equal for two values if compiled code cannot tell them apart."""
    if isinstance(value, np.ndarray):
        content = value.tobytes() if value.nbytes <= _LARGEST_FROZEN else id(value)
        return value.dtype, value.shape, content
    if isinstance(value, tuple):
        return type(value), *map(_frozen, value)
    return (type(value), repr(value)) if isinstance(value, _DATA) else id(value)
