"""Works out the `State` type of an instance and of the parts that it holds."""

import inspect
from functools import cache
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import errors, types

from bench_core.components.bytecode import references
from bench_core.components.fingerprint import fingerprint
from bench_core.contracts.compiled import mark_of
from bench_core.engine.compiling.functions import helpers_of
from bench_core.engine.compiling.state import State

_PLAIN = {
    bool: types.boolean,
    int: types.int64,
    float: types.float64,
    np.random.Generator: numba.typeof(np.random.default_rng(0)),
}
_NO_PARTS = {*_PLAIN, np.ndarray}
_array_types: dict[object, Any] = {}


def state_of(agent: object) -> State:
    read, assigned = _attribute_names(frozenset(_classes(agent, set())))

    def build(instance: object, holders: tuple[int, ...]) -> Any:
        if id(instance) in holders:
            return "is an object that holds this one. Pass it to the method as an argument"
        fields = tuple(
            (name, build(value, (*holders, id(instance))) if _is_part(value) else _type_of(value))
            for name, value in _fields(instance).items()
            if name in read
        )
        cls: type = type(instance)
        return _state(cls, fields, assigned)

    state: State = build(agent, ())
    return state


@cache
def _state(cls: type, fields: tuple[tuple[str, Any], ...], assigned: frozenset[str]) -> State:
    return State(cls, _source(cls), dict(fields), assigned)


@cache
def _source(cls: type) -> str:
    return fingerprint(cls).digest


def _fields(instance: object) -> dict[str, Any]:
    return getattr(instance, "__dict__", {})


def _is_part(value: object) -> bool:
    return type(value) not in _NO_PARTS and mark_of(type(value)) is not None


def _classes(instance: object, seen: set[int]) -> set[type]:
    seen.add(id(instance))
    found: set[type] = {type(instance)}
    for value in _fields(instance).values():
        if _is_part(value) and id(value) not in seen:
            found |= _classes(value, seen)
    return found


@cache
def _attribute_names(classes: frozenset[type]) -> tuple[frozenset[str], frozenset[str]]:
    """The names that these classes' methods and helpers may read, and may assign to."""
    pending = [
        function
        for cls in classes
        for name, function in inspect.getmembers_static(cls, inspect.isfunction)
        if not name.startswith("__")
    ]
    functions: set[FunctionType] = set()
    while pending:
        if (function := pending.pop()) not in functions:
            functions.add(function)
            pending += helpers_of(function)
    used = [references(function.__code__) for function in functions]
    read = frozenset(name for use in used for name in use.names)
    return read, frozenset(name for use in used for name in use.assigned)


def _type_of(value: Any) -> Any:
    """A Numba type, or the reason why there is none. Every run comes here, hence the shortcuts."""
    if type(value) in _PLAIN:
        return _PLAIN[type(value)]
    if type(value) is np.ndarray:
        key = (value.dtype, value.ndim, value.flags.num)
        if key not in _array_types:
            _array_types[key] = _ask_numba(value)
        return _array_types[key]
    if value is None:
        return "is None. Start it as a number such as -1, an array, or a part that does nothing"
    if isinstance(value, list | tuple) and any(map(_is_part, value)):
        return "is a list of parts. Give each part a field, or one part arrays with a row for each"
    if isinstance(value, list | dict | set):
        return f"is a {type(value).__name__}. Use a NumPy array"
    if inspect.isroutine(value):
        return "is a function. Call a @compiled function by its name, or hold a part"
    return _ask_numba(value)


def _ask_numba(value: Any) -> Any:
    try:
        return numba.typeof(value)
    except (ValueError, errors.NumbaError):
        if isinstance(value, np.ndarray):
            return f"is an array of {value.dtype}. Use an array of numbers"
        return f"is a {type(value).__name__}, which is plain Python. Put @compiled on that class"
