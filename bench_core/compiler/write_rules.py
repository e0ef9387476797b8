"""Compiler rules that make writes to arrays and fields behave as in NumPy, or refuse them."""

from typing import Any

import numpy as np
from numba.core import errors, ir, types

from bench_core.compiler import array_overlap
from bench_core.compiler.error_messages import READ_ONLY, advice
from bench_core.compiler.ir_editor import Editor, expression_of, replace
from bench_core.compiler.new_parts import Builder, Part

_CHANGE_THEMSELVES = ("sort", "fill")
_CHANGE_THEIR_FIRST = (
    "at",
    "copyto",
    "fill_diagonal",
    "place",
    "put",
    "put_along_axis",
    "putmask",
    "shuffle",
)
_VIEWS = (
    "exhaust_iter",
    "getattr",
    "getitem",
    "getiter",
    "iternext",
    "pair_first",
    "static_getitem",
)
_CONTAINERS = types.ListType | types.DictType | types.List


def refuse_unsafe_writes(editor: Editor) -> None:
    """Refuse writes that Numba would silently get wrong.

    For example, Numba stores 0.4 in an integer field as 0, and sorts a read-only array in place.
    """
    for statement in editor.statements():
        reason = None
        if isinstance(statement, ir.SetAttr):
            check = getattr(editor.type_of(statement.target), "refusal", None)
            reason = check and check(statement.attr, editor.type_of(statement.value), editor.typing)
        elif any(_is_read_only(editor, target) for target in _written_variables(editor, statement)):
            reason = READ_ONLY
        elif _slices_parts(editor, statement):
            reason = "a slice of a list of parts would not be a copy. Take them one by one"
        elif start := _truncated_in_list(editor, statement):
            reason = f"this value would be cut short to fit its list. Start its items as {start}"
        if reason:
            raise errors.TypingError(advice(reason), loc=statement.loc)


def wider_start(field: Any, value: Any) -> str | None:
    """If a field of this type would truncate the value, return the initial value to suggest.

    For an integer field and a float value, that is "0.0". The result is None if the value fits.
    """
    if isinstance(field, types.BaseTuple) and isinstance(value, types.BaseTuple):
        start = next(filter(None, map(wider_start, field, value)), None)
        return start and f"a tuple with {start}"
    widths = (types.Boolean, types.Integer, types.Float, types.Complex)
    value = value.type if isinstance(value, types.Optional) else value
    have, need = ([isinstance(t, width) for width in widths] for t in (field, value))
    if any(have) and any(need) and need.index(True) > have.index(True):
        return ("False", "0", "0.0", "0j")[need.index(True)]
    return None


def copy_overlapping_operands(editor: Editor) -> None:
    """Copy an operand that overlaps the array being written, and protect read-only arrays."""
    for statement in editor.statements():
        if targets := [t for t in _written_variables(editor, statement) if _is_array(editor, t)]:
            _separate_operands(editor, statement, targets)
        else:
            _protect_read_only(editor, statement)


def keep_evaluation_order(editor: Editor) -> None:
    """Evaluate array expressions from left to right.

    Numba would fuse all of `2 * a + f(a)` and compute it after the call, which may have changed
    `a`.
    """
    computed: set[str] = set()
    overtaken: set[str] = set()
    for statement in editor.statements():
        expression = expression_of(statement)
        if not expression or expression.op not in ("binop", "unary", "call"):
            continue
        if _is_elementwise(editor, expression):
            for operand in expression.list_vars():
                if operand.name in overtaken:
                    replace(statement, operand, editor.assign(operand))
            if statement.target.is_temp and _is_array(editor, statement.target):
                computed.add(statement.target.name)
        if _written_variables(editor, statement) or _calls_own_code(editor, expression):
            overtaken |= computed


def _truncated_in_list(editor: Editor, statement: Any) -> str | None:
    if not isinstance(statement, ir.SetItem | ir.StaticSetItem):
        return None
    items, value = editor.type_of(statement.target), editor.type_of(statement.value)
    return wider_start(items.dtype, value) if isinstance(items, types.List) else None


def _slices_parts(editor: Editor, statement: Any) -> bool:
    taking = getattr(expression_of(statement), "op", None) in ("getitem", "static_getitem")
    return taking and isinstance(getattr(editor.type_of(statement.target), "dtype", None), Part)


def _separate_operands(editor: Editor, statement: Any, targets: list[Any]) -> None:
    expression = expression_of(statement)
    if not expression:  # Numba takes care of the value that is assigned, but not of the index
        operands = [statement.index] if isinstance(statement, ir.SetItem) else []
    else:
        operands = [operand for operand in expression.list_vars() if operand not in targets]
    elementwise = expression and _is_elementwise(editor, expression)
    for operand in operands:
        if not _is_array(editor, operand):
            continue
        safe = editor.assign(operand)
        for target in targets:
            if elementwise and editor.checked:
                reason = "the shapes of these arrays do not match. Reshape or slice one"
                editor.require(array_overlap.broadcasts, reason, safe, target)
            if getattr(editor.definition(operand), "op", None) not in ("binop", "unary"):
                separated = (
                    array_overlap.copy_if_misaligned
                    if elementwise
                    else array_overlap.copy_if_overlapping
                )
                safe = editor.call(separated, safe, target)
        replace(statement, operand, safe)
    if expression and not elementwise and expression.op == "call":
        # In np.dot(m, x, x), one variable is both an operand and the target.
        inputs = expression.args if "out" in dict(expression.kws) else expression.args[:-1]
        for at, operand in enumerate(inputs):
            if operand in targets and _name(editor, expression) not in _CHANGE_THEIR_FIRST:
                expression.args[at] = editor.call(
                    array_overlap.copy_if_overlapping, operand, operand
                )


def _protect_read_only(editor: Editor, statement: Any) -> None:
    """Pass a copy of a read-only array to any function that would return it as writable."""
    expression = expression_of(statement)
    if isinstance(statement, ir.SetItem | ir.StaticSetItem):
        operands, leaks = [statement.value], _holds_writable(editor.type_of(statement.target))
    elif expression and expression.op == "call" and not _calls_own_code(editor, expression):
        operands = expression.list_vars()
        receiver = getattr(editor.type_of(expression.func), "this", None)
        leaks = (
            _holds_writable(receiver)
            or bool(expression.vararg)
            or _may_be_a_view(editor, expression)
        )
    else:
        return
    if not leaks:
        return
    for operand in operands:
        kind = editor.type_of(operand)
        if array_overlap.is_read_only(kind):
            replace(statement, operand, editor.call(array_overlap.copy_read_only, operand))
        elif isinstance(kind, _CONTAINERS) and not _holds_writable(kind):
            reason = "read-only arrays go into a list of writable ones. Append a copy of each"
            raise errors.TypingError(advice(reason), loc=statement.loc)


def _holds_writable(kind: Any) -> bool:
    if not isinstance(kind, _CONTAINERS):
        return False
    return not array_overlap.is_read_only(getattr(kind, "value_type", None) or kind.dtype)


def _may_be_a_view(editor: Editor, call: Any) -> bool:
    return editor.callee(call) in (np.ascontiguousarray, np.asfortranarray, np.histogram, np.nditer)


def _written_variables(editor: Editor, statement: Any) -> list[Any]:
    """Return the variables that a statement changes in place."""
    if isinstance(statement, ir.SetItem | ir.StaticSetItem):
        return [statement.target]
    expression = expression_of(statement)
    if expression and expression.op == "inplace_binop":
        return [expression.lhs] if _is_array(editor, expression.lhs) else []
    if expression and expression.op == "getattr" and expression.attr in _CHANGE_THEMSELVES:
        return [expression.value] if _is_array(editor, expression.value) else []
    if not expression or expression.op != "call" or _calls_own_code(editor, expression):
        return []
    callee, named = editor.callee(expression), editor.parameters(expression)
    if "out" in named:
        return [named["out"]]
    if isinstance(callee, np.ufunc) or callee is np.dot:
        return list(expression.args[getattr(callee, "nin", 2) :])
    if _name(editor, expression) in _CHANGE_THEIR_FIRST:
        return list(expression.args[:1] or named.values())[:1]
    if callee is np.nan_to_num and "copy" in named and not editor.constant(named["copy"]):
        return [named["x"]]
    return []


def _name(editor: Editor, call: Any) -> Any:
    callee = editor.callee(call)
    return getattr(callee, "__name__", callee)


def _is_read_only(editor: Editor, variable: Any) -> bool:
    """Whether a variable is read-only, by its type or because NumPy's view would be."""
    source = editor.definition(variable)
    if array_overlap.is_read_only(editor.type_of(variable)):
        return True
    if not isinstance(source, ir.Expr):
        return False
    if source.op == "call" and source.args and _may_be_a_view(editor, source):
        given = editor.type_of(source.args[0])
        unchanged = isinstance(given, types.Array) and not given.mutable and given.layout == "C"
        same = unchanged and given.copy(readonly=False) == editor.type_of(variable)
        return same or (editor.callee(source) is np.nditer and array_overlap.is_read_only(given))
    picks = source.op == "getitem" and _is_array(editor, source.index)
    inner = source.op in _VIEWS and not picks
    return (
        inner
        and not array_overlap.is_read_only(editor.type_of(source.value))
        and _is_read_only(editor, source.value)
    )


def _is_array(editor: Editor, variable: Any) -> bool:
    return isinstance(editor.type_of(variable), types.Array)


def _is_elementwise(editor: Editor, expression: Any) -> bool:
    return expression.op != "call" or isinstance(editor.callee(expression), np.ufunc)


def _calls_own_code(editor: Editor, expression: Any) -> bool:
    """Whether the expression calls a method or a helper that our pipeline compiles too."""
    kind = editor.type_of(expression.func) if expression.op == "call" else None
    return isinstance(kind, types.Dispatcher | Builder) or hasattr(
        getattr(kind, "this", None), "refusal"
    )
