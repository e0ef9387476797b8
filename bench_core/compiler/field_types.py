"""Infers the Numba type of an instance of a `@compiled` class from the values of its fields,
including the fields of its parts (the `@compiled` objects that it holds)."""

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

from bench_core.compiled_mark import mark_of
from bench_core.compiler import list_types
from bench_core.compiler.class_members import constants_of, functions_named
from bench_core.compiler.dependencies import Dependencies, dependencies_of
from bench_core.compiler.error_messages import CompileError
from bench_core.compiler.instance_type import InstanceType
from bench_core.compiler.new_parts import Builder

_PLAIN = {
    bool: types.boolean,
    int: types.int64,
    float: types.float64,
    np.random.Generator: numba.typeof(np.random.default_rng(0)),
}
_NO_PARTS = {*_PLAIN, np.ndarray}
_known: dict[object, InstanceType] = {}
_checked_parts: set[object] = set()
_examples: dict[tuple[type, str], list[Any]] = {}  # of each list field, from its latest rehearsal


@dataclass(frozen=True)
class _Description:
    """An instance's class and the types of its fields, from which an `InstanceType` is made."""

    cls: type
    fields: tuple[tuple[str, Any], ...]  # a Numba type, a description, or why there is none
    container: type | None = None  # list or tuple, if the field holds several such parts

    def leaves(self) -> list[tuple[str, Any]]:
        """Return the name and the type of each field that holds plain data, including the fields of
        nested `@compiled` objects."""
        found = [
            k.leaves() if isinstance(k, _Description) else [(name, k)] for name, k in self.fields
        ]
        return [leaf for leaves in found for leaf in leaves]


def instance_type_of(
    owner: object, entry: FunctionType, rehearse: Callable[[Any], Iterator[None]]
) -> tuple[InstanceType, Dependencies]:
    """Return the Numba type of `owner`, and the dependencies of the function `entry`.

    The type has only the fields that `entry` and the code that it calls may use. An empty list does
    not show its item type, so if there is a list field, `rehearse` first plays a copy of the owner.
    """
    classes: set[type] = set()
    type_key = _type_key(owner, classes, ())
    dependencies = dependencies_of(entry, frozenset(classes))
    if known := _known.get((type_key, dependencies)):  # the usual case, which must be fast
        return known, dependencies
    if any(_lists_in(owner, dependencies, set())):
        found: dict[Any, list[Any]] = {}
        with suppress(Exception):  # the real run will fail too, and can report where
            for _ in rehearse(rehearsed := copy.deepcopy(owner)):
                for key, value in _lists_in(rehearsed, dependencies, set()):
                    found.setdefault(key, []).append(copy.copy(value))
        _examples.update(found)
    description = _describe(owner, dependencies, ())
    leaves = [(kind, name in dependencies.assigned) for name, kind in description.leaves()]
    builds_parts = bool(dependencies.builders) or any(
        isinstance(kind, Builder) for kind, _ in leaves
    )
    # An array field cannot keep a context, which is read-only. But if parts are replaced, it may
    # keep an array that belongs to a part that is then freed.
    keeps_arrays = any(
        _can_keep(*leaf) for leaf in leaves if builds_parts or not isinstance(leaf[0], types.Array)
    )
    return _known.setdefault(
        (type_key, dependencies),
        _instance_type(description, dependencies, keeps_arrays, builds_parts),
    ), dependencies


def check_new_part(part: object, instance_type: InstanceType, dependencies: Dependencies) -> None:
    """Raise a `CompileError` unless a `@compiled` object that was constructed during a run has the
    same Numba type as the object that it replaces."""
    if (key := (_type_key(part, set(), ()), instance_type, dependencies)) in _checked_parts:
        return
    name = instance_type.cls.__name__
    if type(part) is not instance_type.cls:
        raise CompileError(
            f"a {name} is replaced by a {type(part).__name__}. A field keeps one class of part"
        )
    found = _instance_type(
        _describe(part, dependencies, ()), dependencies, instance_type.keeps_arrays
    )
    for field in {*found.fields, *instance_type.fields}:
        if (new := found.fields.get(field)) != (old := instance_type.fields.get(field)):
            raise CompileError(
                f"a new {name} has {field} as {new}, where the first had {old}. "
                "Give it one type in __init__, as with float(value)"
            )
    _checked_parts.add(key)


def _describe(
    instance: object, dependencies: Dependencies, holders: tuple[int, ...]
) -> _Description:
    """Return the class of an instance and the types of those fields that compiled code uses.
    `holders` has the ids of the objects that enclose the instance."""
    holders = (*holders, id(instance))

    def kind_of(name: str, value: Any) -> Any:
        if not (parts := _parts_in(value)):
            if list_types.is_list(value) and not any(map(_is_part, value)):
                return _list_type([value, *_examples.get((type(instance), name), ())])
            return _type_of(value)
        if any(id(part) in holders for part in parts):
            return "is an object that holds this one. Pass it to the method as an argument"
        first, *others = {_describe(part, dependencies, holders) for part in parts}
        if others:
            return "is a list of unlike parts. Give each part a field"
        return first if parts[0] is value else _Description(first.cls, first.fields, type(value))

    fields = _fields(instance).items()
    return _Description(
        type(instance), tuple((n, kind_of(n, v)) for n, v in fields if n in dependencies.read)
    )


def _lists_in(
    instance: object, dependencies: Dependencies, seen: set[int]
) -> Iterator[tuple[Any, Any]]:
    """Yield each list field that compiled code uses, at any depth, as ((class, name), list)."""
    seen.add(id(instance))
    for name, value in _fields(instance).items():
        if name not in dependencies.read:
            continue
        if list_types.is_list(value) and not _parts_in(value):
            yield (type(instance), name), value
        for part in _parts_in(value):
            if id(part) not in seen:
                yield from _lists_in(part, dependencies, seen)


def _list_type(values: list[Any]) -> Any:
    same = [each for each in values if type(each) is type(values[0])]
    return list_types.kind_of(same) or (
        f"is a {type(values[0]).__name__} of unlike items. Keep to numbers, arrays, tuples or "
        "lists of one kind"
    )


def _type_key(instance: object, classes: set[type], holders: tuple[int, ...]) -> tuple[Any, ...]:
    """Return a key that determines an instance's Numba type and is quick to hash.

    The classes of the instance and of the `@compiled` objects that it holds are added to `classes`.
    """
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
            found.append((type(value), frozenset(_type_key(p, classes, inner) for p in parts)))
        else:
            found.append(_type_of(value))
    return tuple(found)


def _instance_type(
    description: _Description,
    dependencies: Dependencies,
    keeps_arrays: bool,
    builds_parts: bool = False,
) -> InstanceType:
    def kind_of(kind: Any) -> Any:
        if not isinstance(kind, _Description):
            return kind
        part = _instance_type(kind, dependencies, keeps_arrays)
        return (
            types.Array(part, 1, "C", readonly=kind.container is tuple) if kind.container else part
        )

    cls, kinds = description.cls, {name: kind_of(kind) for name, kind in description.fields}
    # Only the class's own methods count, so a part that several classes hold is compiled once.
    own = [
        (name, dependencies_of(function).digest)
        for name in sorted(dependencies.read)
        for function in functions_named(cls, name, overridden="super" in dependencies.read)
    ]
    instance_type = InstanceType(
        cls, (own, mark_of(cls)), kinds, dependencies.assigned, keeps_arrays, builds_parts
    )
    instance_type.cls = cls  # Numba hands back an equal type, whose class may have changed since
    return instance_type


def _can_keep(kind: Any, replaced: bool) -> bool:
    """Whether a field of this type can store an array. `replaced` says that code assigns to it."""
    if isinstance(kind, types.BaseTuple):
        return any(_can_keep(item, replaced) for item in kind)
    if isinstance(kind, types.List | types.ListType | types.DictType):
        return _can_keep(kind.value_type if isinstance(kind, types.DictType) else kind.dtype, True)
    if isinstance(kind, types.ClassInstanceType | types.StructRef):
        return True
    return replaced and isinstance(kind, types.Array | types.Optional)


def _fields(instance: object) -> dict[str, Any]:
    """Return the instance's attributes together with its class's constants."""
    cls: type = type(instance)
    own, constants = getattr(instance, "__dict__", {}), constants_of(cls)
    return {name: getattr(instance, name) for name in constants} | own if constants else own


def _is_part(value: object) -> bool:
    return type(value) not in _NO_PARTS and mark_of(type(value)) is not None


def _parts_in(value: Any) -> list[Any]:
    """Return the distinct `@compiled` instances in a field's value, which may be one instance or a
    list or tuple of them. Any other value gives `[]`."""
    if type(value) not in (list, tuple):
        return [value] if _is_part(value) else []
    if not all(map(_is_part, value)):
        return []
    return list({id(each): each for each in value}.values())


def _type_of(value: Any) -> Any:
    """Return the Numba type of a value, or a text that says why it has none."""
    if type(value) in _PLAIN:
        return _PLAIN[type(value)]
    if value is None:
        return "is None. Start it as a number such as -1, an array, or a part that does nothing"
    if isinstance(value, list | tuple) and any(map(_is_part, value)):
        return "is a list of unlike parts. Give each part a field"
    cls = value.func if isinstance(value, partial) else value
    if isinstance(cls, type) and mark_of(cls):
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
