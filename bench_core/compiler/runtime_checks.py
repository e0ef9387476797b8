"""Compiler rules for arithmetic and indexing that Numba would silently get wrong.

Each rule either gives Python's result, or inserts a check that stops the run at that line.
"""

import math
import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numba.core import analysis, ir, types
from numba.extending import intrinsic

from bench_core.compiler.ir_editor import Editor, expression_of, replace

_POWERS = (operator.pow, operator.ipow, pow, np.power)
_SHIFTS = (operator.lshift, operator.ilshift, operator.rshift, operator.irshift)
_TO_INTEGER = (int, round, math.floor, math.ceil, math.trunc)

Check = tuple[Callable[..., Any], str, Any, Any]  # a test, the message, and the test's arguments


def track_assignment(editor: Editor) -> None:
    """Stop the run if a variable is read before it is assigned, where Numba would read 0.

    Each variable at risk gets a flag, which is set by every assignment and tested by every read.
    """
    names = _read_first(editor.function.blocks)
    if not (names and editor.checked):
        return
    flags: dict[str, Any] = {}
    for statement in editor.statements():
        if not flags:  # before the first statement, no variable has a value
            flags = {name: editor.assign(ir.Const(False, editor.loc)) for name in names}
        target = statement.target if isinstance(statement, ir.Assign) else None
        for variable in statement.list_vars():
            if variable is not target and (flag := flags.get(variable.name)):
                reason = f"{variable.unversioned_name} is read before it has a value. Set it first"
                editor.require(_is_true, reason, flag, flag)
        if target and target.name in flags:
            editor.assign(ir.Const(True, editor.loc), flags[target.name])


def _read_first(blocks: dict[int, Any]) -> list[str]:
    """Return the variables that some path through the function reads before assigning them."""
    reads, assigns = analysis.compute_use_defs(blocks)
    pending = [(label, name) for label in blocks for name in reads[label] if name[0] != "$"]
    needed, graph = set(pending), analysis.compute_cfg_from_blocks(blocks)
    for label, name in pending:  # the list grows during the loop
        for earlier, _ in graph.predecessors(label):
            if name not in assigns[earlier] and (earlier, name) not in needed:
                needed.add((earlier, name))
                pending.append((earlier, name))
    return sorted(name for label, name in needed if label == min(blocks))


def widen_powers(editor: Editor) -> None:
    """Make a power a float if its exponent is written as negative, as in `2 ** -m`."""
    for statement in editor.statements():
        function, operands = _operation(editor, statement)
        if function in _POWERS and len(operands) == 2:
            base, exponent = operands
            constant = editor.constant(exponent)
            source = editor.definition(exponent)
            negated = getattr(source, "op", "") == "unary" and source.fn is operator.neg
            if negated or (isinstance(constant, int | np.integer) and constant < 0):
                replace(statement, base, editor.call(_widened, base))


def check_operands(editor: Editor) -> None:
    """Insert checks on powers, shifts, conversions to integers, masks and `.flat` indices."""
    for statement in editor.statements():
        for test, reason, *operands in list(_checks(editor, statement)):
            for at, operand in enumerate(operands):
                if isinstance(editor.type_of(operand), types.Array):
                    operands[at] = editor.assign(operand)  # Numba would fuse the array away
                    replace(statement, operand, operands[at])
            editor.require(_compiled(test), reason, *operands)


def _checks(editor: Editor, statement: Any) -> Iterator[Check]:
    """Yield the run-time checks that one statement needs."""
    function, operands = _operation(editor, statement)
    kinds = [editor.type_of(operand) for operand in operands]
    whole = [isinstance(getattr(k, "dtype", k), types.Integer | types.Boolean) for k in kinds]
    if function in _POWERS and whole[:2] == [True, True]:
        arrays = any(isinstance(kind, types.Array) for kind in kinds)
        exponent = editor.constant(operands[1])
        if not isinstance(exponent, int) or exponent < 0:
            reason = "an integer has a negative power. Make the base a float, as in 2.0 ** k"
            yield (
                _no_negative_exponent if arrays else _stays_whole,
                reason,
                operands[0],
                operands[1],
            )
        if editor.checked and not arrays and exponent not in (0, 1, 2):
            reason = "a power needs more than 64 bits. Make the base a float, as in 2.0 ** k"
            yield _power_fits, reason, operands[0], operands[1]
    if not editor.checked or not operands:
        return
    if function in _SHIFTS and isinstance(kinds[1], types.Integer):
        if editor.constant(operands[1]) not in range(64):
            reason = "a shift must be by 0 to 63 bits. Multiply by 2.0 ** k"
            yield _shift_fits, reason, operands[1], operands[1]
    elif function in _TO_INTEGER and len(kinds) == 1 and isinstance(kinds[0], types.Float):
        reason = "this number is NaN, infinite or too large for an integer. Bound it first"
        yield _integer_fits, reason, operands[0], operands[0]
    elif function in (operator.getitem, operator.setitem):
        if isinstance(kinds[0], types.NumpyFlatType) and isinstance(kinds[1], types.Integer):
            reason = "an index of .flat is outside range(size). Index the array itself"
            yield _is_within, reason, operands[0], operands[1]
        elif all(isinstance(k, types.Array) for k in kinds) and kinds[1].dtype == types.boolean:
            reason = "a mask and its array differ in length. Give it an entry for each element"
            yield _mask_fits, reason, operands[0], operands[1]


def _operation(editor: Editor, statement: Any) -> tuple[Any, list[Any]]:
    """Return the function that a statement applies, however it is written, and its operands."""
    if isinstance(statement, ir.SetItem | ir.StaticSetItem):
        return operator.setitem, [statement.target, _index(statement)]
    expression = expression_of(statement)
    kind = expression and expression.op
    if kind in ("binop", "inplace_binop"):
        return expression.fn, [expression.lhs, expression.rhs]
    if kind in ("getitem", "static_getitem") and _index(expression):
        return operator.getitem, [expression.value, _index(expression)]
    if kind == "call" and callable(callee := editor.callee(expression)):
        return callee, list(expression.args)
    return None, []


def _index(node: Any) -> Any:
    static = isinstance(node, ir.StaticSetItem) or getattr(node, "op", "") == "static_getitem"
    return node.index_var if static else node.index


@intrinsic
def _widened(typing: Any, base: Any) -> Any:
    """Convert an integer or a boolean to a float, and leave any other value as it is."""
    kind = types.float64 if isinstance(base, types.Integer | types.Boolean) else base

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        context.nrt.incref(builder, kind, args[0])
        return args[0]

    return kind(kind), emit  # Numba casts the argument to `kind`


def _is_true(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    return context.cast(builder, values[0], kinds[0], types.boolean)


def _compiled(test: Callable[..., Any]) -> Callable[..., Any]:
    """Turn a Python predicate into a function that generates machine code for it."""
    return lambda context, builder, kinds, values: context.compile_internal(
        builder, test, types.boolean(*kinds), values
    )


def _stays_whole(base: int, exponent: int) -> bool:
    return exponent >= 0 or base == 1 or base == -1


def _no_negative_exponent(base: Any, exponents: Any) -> Any:
    return not np.any(np.asarray(exponents) < 0)


def _power_fits(base: int, exponent: int) -> bool:
    size = abs(float(base))
    return (size <= 2 and exponent < 63) or size ** float(exponent) < 2.0**63


def _shift_fits(count: int, _: int) -> bool:
    return 0 <= count < 64


def _integer_fits(number: float, _: float) -> bool:
    return abs(number) <= 2.0**63


def _is_within(flat: Any, index: int) -> bool:
    return 0 <= index < len(flat)


def _mask_fits(array: Any, mask: Any) -> Any:
    return len(array) == len(mask)
