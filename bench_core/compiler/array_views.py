"""Where NumPy gives a view and Numba a copy, gives the view."""

from typing import Any

import numba
import numpy as np
from numba.core import ir, ir_utils, types
from numba.extending import overload
from numpy.lib.stride_tricks import as_strided

from bench_core.compiler.ir_editor import Editor, expression_of


def view_diagonals(editor: Editor) -> None:
    """`np.diag(matrix)` follows later changes to the matrix. Of a matrix that nothing can change,
    it stays a copy, since a field can take only that."""
    statements = [each for block in editor.function.blocks.values() for each in block.body]
    exposed = {s.target.name for s in statements if isinstance(s, ir.SetItem | ir.StaticSetItem)}
    exposed |= {s.value.name for s in statements if isinstance(s, ir.SetAttr)}
    for statement in editor.statements():
        call = expression_of(statement)
        if _name(editor, call) == ("diag", "numpy") and call.args:
            source = editor.definition(call.args[0])
            new = getattr(source, "op", "") == "binop" or _name(editor, source)[1] == "numpy.linalg"
            if not new or call.args[0].name in exposed:
                call.func = editor.assign(ir.Global("diag", diag, editor.loc))


def view_ravels(editor: Editor) -> None:
    """Numba's `ravel` copies an array whose type does not show that it is contiguous."""
    for statement in editor.statements():
        call = expression_of(statement)
        if not call or call.op != "call":
            continue
        if editor.callee(call) is np.ravel and call.args:
            array = call.args[0]
        elif editor.callee(call) == "ravel" and editor.receiver(call):
            array = editor.receiver(call)
        else:
            continue
        kind = editor.type_of(array)
        if isinstance(kind, types.Array) and kind.layout != "C" and kind.mutable:
            statement.value = editor.call(_ravel, array)


def _name(editor: Editor, call: Any) -> Any:
    """The name and the module of the function that an expression calls."""
    is_call = getattr(call, "op", "") == "call"
    return (is_call and ir_utils.guard(ir_utils.find_callname, editor.function, call)) or ("", "")


@numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)
def _ravel(array: Any) -> Any:
    return np.ascontiguousarray(array).ravel()


def diag(v: Any, k: int = 0) -> Any:
    """Compiled only."""


@overload(diag)
def _diag(v, k=0):  # type: ignore[no-untyped-def]
    def diagonal(v, k=0):  # type: ignore[no-untyped-def]
        corner = v[max(-k, 0) :, max(k, 0) :]
        shape = (min(corner.shape),)
        view = as_strided(corner, shape, (v.strides[0] + v.strides[1],))
        return np.broadcast_to(view, shape)  # which makes it read-only, as NumPy's is

    return diagonal if getattr(v, "ndim", 0) == 2 else lambda v, k=0: np.diag(v, k)
