"""Keeps objects' fields in buffers, where compiled code reaches them."""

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


@dataclass(frozen=True, slots=True)
class _Layout:
    """Of each field, its name and offset; then its movers, or its type if it is a pointer."""

    plain: list[tuple[str, int, Any, Any]]
    pointers: list[tuple[str, int, Any]]
    lists: list[tuple[str, int, Any]]
    copied: dict[str, Any]  # the types of the plain fields that are lists or deques
    assigned: frozenset[str]
    words: Any  # the buffer's type. Its first two words come before the fields


@cache
def _layout(kind: Pointer) -> _Layout:
    fields = kind.offsets.items() if isinstance(kind, InstanceType) else ()
    typed = [(name, offset, kind.fields[name]) for name, offset in fields]
    pointers = [field for field in typed if isinstance(field[2], Pointer)]
    lists = [field for field in typed if is_list_of_parts(field[2])]
    plain = [
        (*field[:2], *field_copiers(field[2])) for field in typed if field not in pointers + lists
    ]
    words = ctypes.c_uint64 * (2 + getattr(kind, "size", 0) // 8)
    copied = {name: field for name, _, field in typed if is_copied(field)}
    return _Layout(plain, pointers, lists, copied, getattr(kind, "assigned", frozenset()), words)


@dataclass(frozen=True, slots=True)
class _StoredObject:
    instance: Any
    layout: _Layout
    buffer: Any
    lists: list[tuple[Any, Any]]  # each list of parts, and their addresses


class Buffers:
    def __init__(self) -> None:
        self._addresses: dict[tuple[int, int], int] = {}
        self._objects: dict[int, _StoredObject] = {}
        self._lists: dict[int, Any] = {}
        self._copies: set[int] = set()  # the ids of the lists that compiled code has a copy of

    def __len__(self) -> int:
        return len(self._objects)

    def __getitem__(self, address: int) -> Any:
        return self._objects[address].instance

    def move_in(self, instance: object, kind: Pointer) -> int:
        """An object or a list that is held twice gets one address, and so stays shared."""
        layout = _layout(kind)
        if (key := (id(instance), id(layout))) in self._addresses:
            return self._addresses[key]
        stored = _StoredObject(instance, layout, layout.words(), [])
        base = self._addresses[key] = ctypes.addressof(stored.buffer) + 16
        self._objects[base], fields = stored, getattr(instance, "__dict__", {})
        for name, offset, put, _ in layout.plain:
            value = fields[name] if name in fields else getattr(instance, name)
            put(
                base + offset, self._packed(name, value, layout) if name in layout.copied else value
            )
        for name, offset, part in layout.pointers:
            stored.buffer[2 + offset // 8] = self.move_in(fields[name], part)
        for name, offset, several in layout.lists:
            parts = fields[name]
            if id(parts) not in self._lists:
                addresses = [self.move_in(part, several.dtype) for part in parts]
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

    def flag(self, address: int, raised: bool) -> None:
        self._objects[address].buffer[1] = raised

    def move_out(self, but: int | None = None) -> None:
        """Gives the objects their fields back, except those that the one at `but` still reaches."""
        staying = set(self._reached(but)) if but else ()
        leaving = [address for address in self._objects if address not in staying]
        for address in leaving:
            self._write_back(address)
        self._copies.clear()  # an id may now be used again
        for address in leaving:
            stored = self._objects.pop(address)
            del self._addresses[id(stored.instance), id(stored.layout)]
        self._lists = {id(p): found for each in self._objects.values() for p, found in each.lists}

    def anchored(self, value: Any) -> Any:
        """A view of borrowed memory does not keep that alive. This gives one that does."""
        if type(value) is tuple:
            return tuple(map(self.anchored, value))
        if not isinstance(value, np.ndarray) or value.base is not None or value.flags.owndata:
            return value
        if not value.flags.writeable:  # it may be a context, whose block is soon gone
            (value := value.copy()).flags.writeable = False
            return value
        objects = self._objects.values()
        lent = [getattr(each.instance, field[0]) for each in objects for field in each.layout.plain]
        lent = [each for each in lent if not isinstance(each, np.ndarray) or _meet(each, value)]
        return np.asarray(SimpleNamespace(__array_interface__=value.__array_interface__, lent=lent))

    def _write_back(self, base: int) -> None:
        stored = self._objects[base]
        layout = stored.layout
        for name, offset, _, take in layout.plain:
            value = take(base + offset)
            if name in layout.copied:
                vars(stored.instance)[name] = unpacked(value, layout.copied[name])
            elif name in layout.assigned:
                vars(stored.instance)[name] = self.anchored(value)
        for name, offset, _ in layout.pointers:
            if name in layout.assigned:
                vars(stored.instance)[name] = self[stored.buffer[2 + offset // 8]]
        for (_, offset, _), (parts, addresses) in zip(layout.lists, stored.lists):
            field_copiers(_ADDRESSES)[1](base + offset)
            if isinstance(parts, list):
                parts[:] = map(self.__getitem__, addresses.tolist())

    def _reached(self, root: int) -> Iterator[int]:
        waiting, seen = [root], {root}
        while waiting:
            stored = self._objects[address := waiting.pop()]
            yield address
            held = {stored.buffer[2 + offset // 8] for _, offset, _ in stored.layout.pointers}
            held.update(*(addresses.tolist() for _, addresses in stored.lists))
            waiting += held - seen
            seen |= held


def _meet(first: Any, second: Any) -> bool:
    return bool(np.may_share_memory(first, second))
