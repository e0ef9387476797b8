"""Lets fields hold lists and deques of numbers, arrays, tuples or lists.

This module infers their Numba types, converts them to and from Python, and implements a deque's
methods.
"""

from collections import deque
from collections.abc import Iterable
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, errors, imputils, ir, types
from numba.cpython import listobj
from numba.extending import (
    NativeValue,
    box,
    intrinsic,
    lower_cast,
    models,
    overload_attribute,
    overload_method,
    register_model,
    unbox,
)

from bench_core.compiler.error_messages import advice
from bench_core.compiler.ir_editor import Editor

_NUMBERS = (
    ((bool, np.bool_), types.boolean),
    ((int, np.integer), types.int64),
    ((float, np.floating), types.float64),
)


class Deque(types.List):
    """The Numba type of a deque, which is stored as a list.

    The list's unused pointer to a Python parent holds the *limit*: `maxlen + 1`, or 0 if there is
    no `maxlen`.
    """

    def __init__(self, dtype: Any) -> None:
        super().__init__(dtype)
        self.name = f"deque({self.dtype})"

    def __unliteral__(self) -> "Deque":
        return self


class Incoming(types.Type):
    """The Numba type of a list on its way from Python into compiled code. It has our own
    conversion, because Numba's fails on an empty inner list."""

    def __init__(self, kind: Any) -> None:
        super().__init__(f"incoming {kind}")
        self.kind = kind

    @property
    def key(self) -> Any:
        return self.kind


register_model(Deque)(models.ListModel)
register_model(Incoming)(lambda known, incoming: known.lookup(incoming.kind))


def is_list(value: Any) -> bool:
    """Whether the value is a list, a deque, or a tuple that holds either."""
    return any(map(is_list, value)) if type(value) is tuple else type(value) in (list, deque)


def is_copied(kind: Any) -> bool:
    """Whether a value of this Numba type must be converted, by `packed` and `unpacked`, when it
    passes between Python and compiled code."""
    if isinstance(kind, types.BaseAnonymousTuple):
        return any(map(is_copied, kind))
    return isinstance(kind, types.List)


def kind_of(values: Iterable[Any]) -> Any:
    """Return the one Numba type that all these values fit, or None. No values give float64."""
    found = list(values)
    if not found:
        return types.float64
    classes = set(map(type, found))
    for count, (_, kind) in enumerate(_NUMBERS, 1):
        if all(issubclass(cls, tuple(c for c, _ in _NUMBERS[:count])) for cls in classes):
            return kind
    if classes in ({list}, {deque}):
        inner = kind_of(item for each in found for item in each)
        return inner and (Deque if deque in classes else types.List)(inner)
    if classes == {tuple} and len(set(map(len, found))) == 1:
        parts = [kind_of(column) for column in zip(*found)]
        return None if None in parts else types.BaseTuple.from_types(parts)
    if classes == {np.ndarray} and len({(each.dtype, each.ndim) for each in found}) == 1:
        layout = "C" if all(each.flags.c_contiguous for each in found) else "A"
        if found[0].dtype.kind in "biuf":  # booleans, integers or floats
            return types.Array(numba.from_dtype(found[0].dtype), found[0].ndim, layout)
    return None


def packed(value: Any, kind: Any, seen: set[int]) -> Any:
    """Prepare a field's lists and deques for compiled code, by converting them to the form that the
    type `Incoming` expects.

    Raises ValueError for a list that is in `seen`, because copying a shared list twice would end
    the sharing.
    """
    if isinstance(kind, types.List):
        if id(value) in seen:
            raise ValueError
        seen.add(id(value))
        items = [packed(item, kind.dtype, seen) for item in value]
        maxlen = getattr(value, "maxlen", None)
        return (items, 0 if maxlen is None else maxlen + 1) if isinstance(kind, Deque) else items
    if isinstance(kind, types.BaseTuple):
        return tuple(packed(item, each, seen) for item, each in zip(value, kind))
    return value if isinstance(kind, types.Array) else kind.cast_python_value(value)


def unpacked(value: Any, kind: Any) -> Any:
    """Convert a value from compiled code back to Python's lists, deques and tuples."""
    if isinstance(kind, Deque):
        return deque(
            (unpacked(x, kind.dtype) for x in value[0]), value[1] - 1 if value[1] else None
        )
    if isinstance(kind, types.List):
        return [unpacked(x, kind.dtype) for x in value]
    return tuple(map(unpacked, value, kind)) if is_copied(kind) else value


def type_empty_lists(editor: Editor) -> None:
    """Give the new list in `self.recent = []` the type of the field."""
    targets = {
        each.value.name: each for each in editor.statements() if isinstance(each, ir.SetAttr)
    }
    for statement in editor.statements():
        made: Any = getattr(statement, "value", None)
        empty = getattr(made, "op", "") == "build_list" and not made.items
        if empty and (setting := targets.get(statement.target.name)):
            owner = editor.definition(setting.target)
            if isinstance(owner, ir.Arg):
                own = editor.function.blocks[min(editor.function.blocks)].scope.get(owner.name)
                old = editor.assign(ir.Expr.getattr(own, setting.attr, editor.loc))
                statement.value = editor.call(_emptied, old)


@numba.njit
def _emptied(items: Any) -> Any:
    return items[:0]


def _pair(kind: Deque) -> Any:
    return types.Tuple([types.List(kind.dtype), types.intp])


def _with_parent(context: Any, builder: Any, kind: Any, value: Any, number: Any) -> Any:
    """Emit code that stores `number` in a Numba list's unused parent pointer, which is where a
    deque keeps its length limit."""
    struct = context.make_helper(builder, kind, value)
    struct.parent = builder.inttoptr(number, struct.parent.type)
    return struct._getvalue()


def _split(context: Any, builder: Any, kind: Deque, value: Any) -> Any:
    """Emit code that splits a deque into a plain list and its limit, which is `maxlen + 1`, or 0
    without a `maxlen`."""
    word = context.get_value_type(types.intp)
    number = builder.ptrtoint(context.make_helper(builder, kind, value).parent, word)
    items = _with_parent(context, builder, kind, value, word(0))
    return context.make_tuple(builder, _pair(kind), [items, number])


@unbox(Incoming)
def _from_python(kind: Incoming, value: Any, c: Any) -> Any:
    return NativeValue(_native(kind.kind, value, c))


def _native(kind: Any, value: Any, c: Any) -> Any:
    """Emit code that unboxes the result of `packed`, which is known to have the right types."""
    if isinstance(kind, types.BaseTuple):
        parts = [_native(each, c.pyapi.tuple_getitem(value, i), c) for i, each in enumerate(kind)]
        return c.context.make_tuple(c.builder, kind, parts)
    if isinstance(kind, Deque):
        pair = cgutils.unpack_tuple(c.builder, _native(_pair(kind), value, c))
        return _with_parent(c.context, c.builder, kind, *pair)
    if not isinstance(kind, types.List):
        return c.unbox(kind, value).value
    size = c.pyapi.list_size(value)
    _, items = listobj.ListInstance.allocate_ex(c.context, c.builder, kind, size)
    items.size = size
    with cgutils.for_range(c.builder, size) as loop:
        item = _native(kind.dtype, c.pyapi.list_getitem(value, loop.index), c)
        items.inititem(loop.index, item, incref=False)
    return items.value


@box(Deque)
def _to_pair(kind: Deque, value: Any, c: Any) -> Any:
    return c.box(_pair(kind), _split(c.context, c.builder, kind, value))


@intrinsic
def _items_and_limit(typing: Any, kind: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pair = _split(context, builder, kind, values[0])
        return imputils.impl_ret_borrowed(context, builder, _pair(kind), pair)

    return _pair(kind)(kind), emit


@intrinsic
def _with_limit(typing: Any, items: Any, limit: Any) -> Any:
    kind = Deque(items.dtype)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        made = _with_parent(context, builder, kind, *values)
        return imputils.impl_ret_borrowed(context, builder, kind, made)

    return kind(items, types.intp), emit


@lower_cast(Deque, types.List)
def _as_list(context: Any, builder: Any, kind: Deque, wanted: Any, value: Any) -> Any:
    """Refuse to treat a deque as a plain list, which would grow past its `maxlen`."""
    reason = "a deque keeps one type of item, and cannot stand in for a list. Write list(window)"
    raise errors.TypingError(advice(reason))


@overload_method(Deque, "copy")
def _copy(own):  # type: ignore[no-untyped-def]
    return lambda own: _with_limit(list(own), _items_and_limit(own)[1])


@overload_method(Deque, "insert")
def _insert(own, index, item):  # type: ignore[no-untyped-def]
    def insert(own, index, item):  # type: ignore[no-untyped-def]
        items, limit = _items_and_limit(own)
        if len(items) + 1 == limit:
            raise IndexError("deque already at its maximum size")
        items.insert(index, item)

    return insert


@overload_method(Deque, "append")
def _append(own, item):  # type: ignore[no-untyped-def]
    def append(own, item):  # type: ignore[no-untyped-def]
        items, limit = _items_and_limit(own)
        items.append(item)
        if len(items) == limit:
            items.pop(0)

    return append


@overload_method(Deque, "appendleft")
def _appendleft(own, item):  # type: ignore[no-untyped-def]
    def appendleft(own, item):  # type: ignore[no-untyped-def]
        items, limit = _items_and_limit(own)
        items.append(item)  # `append` checks the item's type, and `insert` does not
        items.insert(0, items.pop())
        if len(items) == limit:
            items.pop()

    return appendleft


@overload_method(Deque, "extend")
def _extend(own, more):  # type: ignore[no-untyped-def]
    def extend(own, more):  # type: ignore[no-untyped-def]
        for item in list(more):
            own.append(item)

    return extend


@overload_method(Deque, "popleft")
def _popleft(own):  # type: ignore[no-untyped-def]
    return lambda own: _items_and_limit(own)[0].pop(0)


@overload_attribute(Deque, "maxlen")
def _maxlen(own):  # type: ignore[no-untyped-def]
    return lambda own: _items_and_limit(own)[1] - 1 if _items_and_limit(own)[1] else None
