"""Works out the `State` type of an instance and of the parts that it holds."""

import copy
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import errors, types

from bench_core.compiler import list_types
from bench_core.compiler.class_members import constants_of, functions_named
from bench_core.compiler.dependencies import Dependencies, dependencies_of
from bench_core.compiler.error_messages import CompileError
from bench_core.compiler.instance_type import InstanceType
from bench_core.compiler.new_parts import Builder
from bench_core.marks import mark_of

_PLAIN = {
    bool: types.boolean,
    int: types.int64,
    float: types.float64,
    np.random.Generator: numba.typeof(np.random.default_rng(0)),
}
_NO_PARTS = {*_PLAIN, np.ndarray}
_known: dict[object, InstanceType] = {}
_fitting: set[object] = set()
_examples: dict[tuple[type, str], list[Any]] = {}  # of a class's list, from its latest rehearsal


@dataclass(frozen=True)
class _Shape:
    cls: type
    fields: tuple[tuple[str, Any], ...]  # each one's type, shape, or reason for having none
    container: type | None = None  # of several such parts

    def leaves(self) -> list[tuple[str, Any]]:
        found = [k.leaves() if isinstance(k, _Shape) else [(name, k)] for name, k in self.fields]
        return [leaf for leaves in found for leaf in leaves]


def instance_type_of(
    owner: object, entry: FunctionType, rehearse: Callable[[Any], Iterator[None]]
) -> tuple[InstanceType, Dependencies]:
    """The type has only the fields that code reached from `entry` may use. If one is a list, a
    copy of the owner is given to `rehearse`, to show what the list will hold."""
    classes: set[type] = set()
    outline = _outline(owner, classes, ())
    dependencies = dependencies_of(entry, frozenset(classes))
    if known := _known.get((outline, dependencies)):  # every run comes here
        return known, dependencies
    if any(_lists_in(owner, dependencies, set())):
        found: dict[Any, list[Any]] = {}
        with suppress(Exception):  # it will fail again, in a run that can say where
            for _ in rehearse(twin := copy.deepcopy(owner)):
                for key, value in _lists_in(twin, dependencies, set()):
                    found.setdefault(key, []).append(copy.copy(value))
        _examples.update(found)
    shape = _shape(owner, dependencies, ())
    leaves = [(kind, name in dependencies.assigned) for name, kind in shape.leaves()]
    builds = bool(dependencies.builders) or any(isinstance(kind, Builder) for kind, _ in leaves)
    # An array field takes no read-only view, but it may take an array of a part that then goes.
    keeps = any(
        _can_keep(*leaf) for leaf in leaves if builds or not isinstance(leaf[0], types.Array)
    )
    return _known.setdefault(
        (outline, dependencies), _state(shape, dependencies, keeps, builds)
    ), dependencies


def check_fit(part: object, state: InstanceType, dependencies: Dependencies) -> None:
    """A new part must have the type of the one whose place it takes."""
    if (key := (_outline(part, set(), ()), state, dependencies)) in _fitting:
        return
    name = state.cls.__name__
    if type(part) is not state.cls:
        raise CompileError(
            f"a {name} is replaced by a {type(part).__name__}. A field keeps one class of part"
        )
    found = _state(_shape(part, dependencies, ()), dependencies, state.keeps)
    for field in {*found.fields, *state.fields}:
        if (new := found.fields.get(field)) != (old := state.fields.get(field)):
            raise CompileError(
                f"a new {name} has {field} as {new}, where the first had {old}. "
                "Give it one type in __init__, as with float(value)"
            )
    _fitting.add(key)


def _shape(instance: object, dependencies: Dependencies, holders: tuple[int, ...]) -> _Shape:
    holders = (*holders, id(instance))

    def kind_of(name: str, value: Any) -> Any:
        if not (parts := _parts_in(value)):
            if list_types.is_list(value) and not any(map(_is_part, value)):
                return _list_type([value, *_examples.get((type(instance), name), ())])
            return _type_of(value)
        if any(id(part) in holders for part in parts):
            return "is an object that holds this one. Pass it to the method as an argument"
        first, *others = {_shape(part, dependencies, holders) for part in parts}
        if others:
            return "is a list of unlike parts. Give each part a field"
        return first if parts[0] is value else _Shape(first.cls, first.fields, type(value))

    fields = _fields(instance).items()
    return _Shape(
        type(instance), tuple((n, kind_of(n, v)) for n, v in fields if n in dependencies.read)
    )


def _lists_in(
    instance: object, dependencies: Dependencies, seen: set[int]
) -> Iterator[tuple[Any, Any]]:
    seen.add(id(instance))
    for name, value in _fields(instance).items():
        if name in dependencies.read and list_types.is_list(value) and not _parts_in(value):
            yield (type(instance), name), value
        for part in _parts_in(value) if name in dependencies.read else ():
            yield from () if id(part) in seen else _lists_in(part, dependencies, seen)


def _list_type(values: list[Any]) -> Any:
    same = [each for each in values if type(each) is type(values[0])]
    return list_types.kind_of(same) or (
        f"is a {type(values[0]).__name__} of unlike items. Keep to numbers, arrays, tuples or "
        "lists of one kind"
    )


def _outline(instance: object, classes: set[type], holders: tuple[int, ...]) -> tuple[Any, ...]:
    """All that decides an instance's type, in a form that is quick to hash."""
    if id(instance) in holders:
        return ()
    classes.add(type(instance))
    found: list[Any] = [type(instance), *_fields(instance)]
    for value in _fields(instance).values():
        if type(value) is np.ndarray:
            found.append((value.dtype, value.ndim, value.flags.num))
        elif type(value) in _PLAIN:
            found.append(type(value))
        elif parts := _parts_in(value):
            inner = (*holders, id(instance))
            found.append((type(value), frozenset(_outline(p, classes, inner) for p in parts)))
        else:
            found.append(_type_of(value))
    return tuple(found)


def _state(
    shape: _Shape, dependencies: Dependencies, keeps: bool, builds: bool = False
) -> InstanceType:
    def kind_of(kind: Any) -> Any:
        if not isinstance(kind, _Shape):
            return kind
        part = _state(kind, dependencies, keeps)
        return (
            types.Array(part, 1, "C", readonly=kind.container is tuple) if kind.container else part
        )

    cls, kinds = shape.cls, {name: kind_of(kind) for name, kind in shape.fields}
    # Only its own methods count, so a part that several classes hold is compiled once.
    own = [
        (name, dependencies_of(function).digest)
        for name in sorted(dependencies.read)
        for function in functions_named(cls, name, overridden="super" in dependencies.read)
    ]
    state = InstanceType(cls, (own, mark_of(cls)), kinds, dependencies.assigned, keeps, builds)
    state.cls = cls  # Numba hands back an equal type, whose class may have changed since
    return state


def _can_keep(kind: Any, replaced: bool) -> bool:
    """Whether an array can be put somewhere in a value of this type."""
    if isinstance(kind, types.BaseTuple):
        return any(_can_keep(item, replaced) for item in kind)
    if isinstance(kind, types.List | types.ListType | types.DictType):
        return _can_keep(kind.value_type if isinstance(kind, types.DictType) else kind.dtype, True)
    if isinstance(kind, types.ClassInstanceType | types.StructRef):
        return True
    return replaced and isinstance(kind, types.Array | types.Optional)


def _fields(instance: object) -> dict[str, Any]:
    cls: type = type(instance)
    own, constants = getattr(instance, "__dict__", {}), constants_of(cls)
    return {name: getattr(instance, name) for name in constants} | own if constants else own


def _is_part(value: object) -> bool:
    return type(value) not in _NO_PARTS and mark_of(type(value)) is not None


def _parts_in(value: Any) -> list[Any]:
    """The value if it is a part, or the different parts that a list or a tuple consists of."""
    if type(value) not in (list, tuple):
        return [value] if _is_part(value) else []
    return list({id(each): each for each in value}.values()) if all(map(_is_part, value)) else []


def _type_of(value: Any) -> Any:
    """A Numba type, or the reason why there is none."""
    if type(value) in _PLAIN:
        return _PLAIN[type(value)]
    if value is None:
        return "is None. Start it as a number such as -1, an array, or a part that does nothing"
    if isinstance(value, list | tuple) and any(map(_is_part, value)):
        return "is a list of unlike parts. Give each part a field"
    if isinstance(cls := value.func if isinstance(value, partial) else value, type) and mark_of(
        cls
    ):
        return Builder()
    if list_types.is_list(value):
        return _list_type([value])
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
