"""Copies objects' fields into raw buffers for compiled code, and back again."""

import ctypes
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np
from numba.core import types

from bench_core.compiler.error_messages import CompileError
from bench_core.compiler.field_copy import field_copiers
from bench_core.compiler.instance_type import InstanceType, is_list_of_parts
from bench_core.compiler.list_types import is_copied, packed, unpacked
from bench_core.compiler.new_parts import Pointer

_ADDRESSES = types.Array(types.uintp, 1, "C")  # has the layout of a list of parts
_WORD_BYTES = 8
# These words come before the fields. The second says that a sweep is due, and the first keeps the
# fields aligned.
_HEADER_WORDS = 2


@dataclass(frozen=True, slots=True)
class _Layout:
    """The position of each field of a compiled class in an instance's raw buffer, and the way to
    copy that field in and out."""

    plain: list[tuple[str, int, Any, Any]]  # name, offset, and the functions `put` and `take`
    pointers: list[tuple[str, int, Any]]  # name, offset and type of each field that holds a part
    lists: list[tuple[str, int, Any]]  # the same for each field that holds a list of parts
    copied: dict[str, Any]  # the types of the plain fields that are lists or deques
    assigned: frozenset[str]  # the fields that compiled code may assign to
    words: Any  # the ctypes type of the buffer


@cache
def _layout(kind: Pointer) -> _Layout:
    if not isinstance(kind, InstanceType):  # compiled code only passes such an object around
        return _Layout([], [], [], {}, frozenset(), ctypes.c_uint64 * _HEADER_WORDS)
    words = ctypes.c_uint64 * (_HEADER_WORDS + kind.size // _WORD_BYTES)
    layout = _Layout([], [], [], {}, kind.assigned, words)
    for name, offset in kind.offsets.items():
        field = kind.fields[name]
        if isinstance(field, Pointer):
            layout.pointers.append((name, offset, field))
        elif is_list_of_parts(field):
            layout.lists.append((name, offset, field))
        else:
            layout.plain.append((name, offset, *field_copiers(field)))
        if is_copied(field):
            layout.copied[name] = field
    return layout


def _word_index(offset: int) -> int:
    """Convert a field's offset in bytes to an index into its buffer."""
    return _HEADER_WORDS + offset // _WORD_BYTES


@dataclass(frozen=True, slots=True)
class _StoredObject:
    """A Python object together with the buffer that holds its fields."""

    instance: Any
    layout: _Layout
    buffer: Any
    lists: list[tuple[Any, Any]]  # each list of parts, and their addresses


class Buffers:
    """The raw memory in which compiled code keeps the fields of one object and of its parts (the
    `@compiled` objects that it holds). Indexing by a buffer's address gives the Python object."""

    def __init__(self) -> None:
        self._addresses: dict[tuple[int, int], int] = {}  # by the ids of an object and its layout
        self._objects: dict[int, _StoredObject] = {}  # by address
        self._lists: dict[int, Any] = {}  # the addresses in each list of parts, by the list's id
        self._copies: set[int] = set()  # the ids of the lists that compiled code has a copy of

    def __len__(self) -> int:
        return len(self._objects)

    def __getitem__(self, address: int) -> Any:
        return self._objects[address].instance

    def store(self, instance: object, kind: Pointer) -> int:
        """Copy the fields of an object, and of the `@compiled` objects that it holds (its parts),
        into raw buffers. Return the address of the object's buffer.

        An object or a list of parts that is held in two places gets one address, and so stays
        shared.
        """
        layout = _layout(kind)
        if (key := (id(instance), id(layout))) in self._addresses:
            return self._addresses[key]
        stored = _StoredObject(instance, layout, layout.words(), [])
        base = self._addresses[key] = ctypes.addressof(stored.buffer) + _HEADER_WORDS * _WORD_BYTES
        self._objects[base], fields = stored, getattr(instance, "__dict__", {})
        for name, offset, put, _ in layout.plain:
            value = fields[name] if name in fields else getattr(instance, name)
            if name in layout.copied:
                value = self._packed(name, value, layout)
            put(base + offset, value)
        for name, offset, part in layout.pointers:
            stored.buffer[_word_index(offset)] = self.store(fields[name], part)
        for name, offset, list_type in layout.lists:
            parts = fields[name]
            if id(parts) not in self._lists:
                addresses = [self.store(part, list_type.dtype) for part in parts]
                self._lists[id(parts)] = np.array(addresses, np.uintp)
            stored.lists.append((parts, self._lists[id(parts)]))
            field_copiers(_ADDRESSES)[0](base + offset, self._lists[id(parts)])
        return base

    def _packed(self, name: str, value: Any, layout: _Layout) -> Any:
        try:
            return packed(value, layout.copied[name], self._copies)
        except ValueError:
            raise CompileError(
                f"cannot compile: self.{name} holds a list that is also held elsewhere, as after "
                "[[]] * n. Make each its own, as in [[] for _ in range(n)], or use an array"
            ) from None

    def set_sweep_due(self, address: int, due: bool) -> None:
        self._objects[address].buffer[1] = due

    def write_back(self, keep: int | None = None) -> None:
        """Copy the fields back to the Python objects, and free their buffers.

        The object at the address `keep`, and the parts that it still holds, stay in their buffers.
        """
        staying = set(self._reachable_from(keep)) if keep else ()
        leaving = [address for address in self._objects if address not in staying]
        for address in leaving:
            self._write_back_object(address)
        self._copies.clear()  # Python may reuse the ids of the lists that are gone
        for address in leaving:
            stored = self._objects.pop(address)
            del self._addresses[id(stored.instance), id(stored.layout)]
        self._lists = {id(p): found for each in self._objects.values() for p, found in each.lists}

    def with_owner(self, value: Any) -> Any:
        """Make an array from compiled code safe for Python to keep.

        Compiled code borrows arrays without counting references, so a view that it returns does not
        keep its memory alive. The result is a copy, or a view that refers to the memory's owner.
        """
        if type(value) is tuple:
            return tuple(map(self.with_owner, value))
        if not isinstance(value, np.ndarray) or value.base is not None or value.flags.owndata:
            return value
        if not value.flags.writeable:  # the array may be a context, whose block is soon freed
            value = value.copy()
            value.flags.writeable = False
            return value
        objects = self._objects.values()
        owners = [
            getattr(each.instance, field[0]) for each in objects for field in each.layout.plain
        ]
        owners = [
            each
            for each in owners
            if not isinstance(each, np.ndarray) or _may_share_memory(each, value)
        ]
        return np.asarray(
            SimpleNamespace(__array_interface__=value.__array_interface__, owners=owners)
        )

    def _write_back_object(self, base: int) -> None:
        stored = self._objects[base]
        layout = stored.layout
        for name, offset, _, take in layout.plain:
            value = take(base + offset)
            if name in layout.copied:
                vars(stored.instance)[name] = unpacked(value, layout.copied[name])
            elif name in layout.assigned:
                vars(stored.instance)[name] = self.with_owner(value)
        for name, offset, _ in layout.pointers:
            if name in layout.assigned:
                vars(stored.instance)[name] = self[stored.buffer[_word_index(offset)]]
        for (_, offset, _), (parts, addresses) in zip(layout.lists, stored.lists):
            field_copiers(_ADDRESSES)[1](base + offset)
            if isinstance(parts, list):
                parts[:] = map(self.__getitem__, addresses.tolist())

    def _reachable_from(self, root: int) -> Iterator[int]:
        """Yield the buffer address `root`, and the address of every `@compiled` object that the
        object there holds, at any depth."""
        waiting, seen = [root], {root}
        while waiting:
            stored = self._objects[address := waiting.pop()]
            yield address
            held = {stored.buffer[_word_index(offset)] for _, offset, _ in stored.layout.pointers}
            held.update(*(addresses.tolist() for _, addresses in stored.lists))
            waiting += held - seen
            seen |= held


def _may_share_memory(first: Any, second: Any) -> bool:
    return bool(np.may_share_memory(first, second))
