"""Replaces or refuses the operations on lists and deques that Numba gets wrong.

Numba's lists were made for numbers. With arrays or lists as items, several operations miscount
references. Numba also treats a deque as a plain list, and so ignores its `maxlen`.
"""

import operator
from typing import Any

import numba
from numba.core import errors, ir, types
from numba.cpython import listobj

from bench_core.compiler.error_messages import advice
from bench_core.compiler.ir_editor import Editor, expression_of
from bench_core.compiler.list_types import Deque
from bench_core.compiler.write_rules import wider_start

_SEARCHES = (operator.contains, operator.eq, operator.ne, "count", "index", "remove")
_COMBINATIONS = ("add", "eq", "ne", "lt", "le", "gt", "ge")
_ITEM_ACCESS = (operator.getitem, operator.setitem, operator.delitem)
_numba_resize = listobj.ListInstance.resize


def _resize(items: Any, size: Any) -> None:
    """Resize a list as Numba does, and clear the new slots.

    After `pop(0)` or `del`, the slot past the end still points at an item. The next `append` would
    free that item while it is in use.
    """
    before, builder = items.size, items._builder
    _numba_resize(items, size)
    if items._datamodel.contains_nrt_meminfo():
        with builder.if_then(builder.icmp_signed("<", before, size)):
            items.zfill(before, size)


# This patch holds for the whole process, because Numba shares its compiled list functions between
# our code and any other code.
listobj.ListInstance.resize = _resize


def fix_list_operations(editor: Editor) -> None:
    """The compiler rule that replaces or refuses each faulty operation in a function."""
    for statement in editor.statements():
        operation, operands = _operation(editor, statement)
        kinds = [editor.type_of(operand) for operand in operands]
        if not kinds or not isinstance(kinds[0], types.List | types.UniTuple):
            continue
        if isinstance(kinds[0], types.List) and (reason := _refusal(operation, kinds)):
            raise errors.TypingError(advice(reason), loc=statement.loc)
        if replacement := _replacement(operation, kinds):
            result = editor.call(replacement, *operands)
            if isinstance(statement, ir.Assign):
                statement.value = result
            else:
                editor.drop()


def _operation(editor: Editor, statement: Any) -> tuple[Any, list[Any]]:
    """Return a statement's operator, function or method name, and its operands, container first."""
    if isinstance(statement, ir.SetItem):
        return operator.setitem, [statement.target, statement.index, statement.value]
    if isinstance(statement, ir.StaticSetItem):
        return operator.setitem, [statement.target, statement.index_var, statement.value]
    if isinstance(statement, ir.DelItem):
        return operator.delitem, [statement.target, statement.index]
    expression = expression_of(statement)
    kind = expression and expression.op
    if kind in ("binop", "inplace_binop"):
        operands = [expression.lhs, expression.rhs]
        if expression.fn is operator.mul and isinstance(editor.type_of(operands[1]), Deque):
            operands.reverse()
        return expression.fn, operands
    if kind == "getitem":
        return operator.getitem, [expression.value, expression.index]
    if kind == "static_getitem" and expression.index_var:
        return operator.getitem, [expression.value, expression.index_var]
    return _call(editor, expression) if kind == "call" else (None, [])


def _call(editor: Editor, call: Any) -> tuple[Any, list[Any]]:
    receiver, keywords = editor.receiver(call), dict(call.kws)
    if editor.callee(call) is sorted and "key" in keywords:
        operation, operands = sorted, [editor.call(_listed, call.args[0])]
    elif receiver and isinstance(editor.type_of(receiver), types.List):
        operation, operands = editor.definition(call.func).attr, [receiver, *call.args]
    else:
        return None, []
    if "key" in keywords and editor.type_of(keywords["key"]) != types.none:
        forwards = editor.assign(ir.Const(False, editor.loc), kind=types.boolean)
        operands += [keywords["key"], keywords.get("reverse", forwards)]
    return operation, operands


def _refusal(operation: Any, kinds: list[Any]) -> str | None:
    """Return why an operation on these types is refused, or None."""
    items, others = kinds[0], kinds[1:]
    if operation in _SEARCHES and _holds_arrays(items):
        return "a list of arrays cannot be searched or compared. Go by position, as in pop(0)"
    if operation is operator.iadd and (start := wider_start(items.dtype, others[0].dtype)):
        return f"these values would be cut short to fit their list. Start its items as {start}"
    combines = getattr(operation, "__name__", "") in _COMBINATIONS
    if combines and {type(kind) for kind in kinds} == {Deque, types.List}:
        return "a deque and a list can be neither joined nor compared. Write list(window)"
    if isinstance(items, Deque):
        if operation == "sort" or _takes_a_slice(operation, kinds):
            return "a deque can be neither sliced nor sorted. Write list(window) or sorted(window)"
        if operation == "pop" and others:
            return "a deque's pop takes no index. Write popleft(), or del window[i]"
    return None


def _replacement(operation: Any, kinds: list[Any]) -> Any:
    """Return our implementation of an operation on these types, or None if Numba's is right."""
    items = kinds[0]
    if operation is operator.contains:  # Numba would look for 0.5 among integers as 0
        return _contains if wider_start(items.dtype, kinds[1]) else None
    if not isinstance(items, types.List):
        return None
    if operation in ("sort", sorted) and len(kinds) == 3:
        return _sort if operation == "sort" else _sorted
    if operation is operator.setitem and _takes_a_slice(operation, kinds):
        return _set_slice
    replacements: dict[Any, Any] = {"clear": _clear, operator.imul: _repeat}
    if isinstance(items, Deque):
        replacements |= {operator.iadd: _extend, operator.add: _joined, operator.mul: _repeated}
    return replacements.get(operation)


def _takes_a_slice(operation: Any, kinds: list[Any]) -> bool:
    return operation in _ITEM_ACCESS and isinstance(kinds[1], types.SliceType)


def _holds_arrays(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return any(map(_holds_arrays, kind))
    if isinstance(kind, types.List):
        return _holds_arrays(kind.dtype)
    return isinstance(kind, types.Array)


_helper = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)


@_helper
def _listed(items: Any) -> Any:
    return list(items)


@_helper
def _clear(items: Any) -> None:
    del items[:]


@_helper
def _contains(items: Any, wanted: Any) -> bool:
    found = False
    for item in items:
        found = found or item == wanted
    return found


@_helper
def _extend(items: Any, more: Any) -> Any:
    items.extend(more)
    return items


@_helper
def _joined(items: Any, more: Any) -> Any:
    return _extend(items.copy(), more)


@_helper
def _repeat(items: Any, times: int) -> Any:
    once = list(items)
    del items[:]
    for _ in range(times):
        items.extend(once)
    return items


@_helper
def _repeated(items: Any, times: int) -> Any:
    return _repeat(items.copy(), times)


@_helper
def _set_slice(items: Any, where: slice, given: Any) -> None:
    values = list(given)  # a copy, since `given` may be the list itself
    start, stop, step = where.indices(len(items))
    if step == 1:
        tail = items[max(start, stop) :]
        del items[start:]
        items.extend(values)
        items.extend(tail)
        return
    if len(range(start, stop, step)) != len(values):
        raise ValueError("a slice with a step takes as many values as it has items")
    for count in range(len(values)):
        items[start + count * step] = values[count]


@_helper
def _sorted(items: Any, key: Any, reverse: bool) -> Any:
    """Sort by `key`, and keep equal items in order as Python does. Numba's sort is not stable."""
    sign = -1 if reverse else 1
    ranks = [(key(items[at]), sign * at) for at in range(len(items))]
    ranks.sort()
    return [items[sign * rank[1]] for rank in ranks[::sign]]


@_helper
def _sort(items: Any, key: Any, reverse: bool) -> None:
    items[:] = _sorted(items, key, reverse)
