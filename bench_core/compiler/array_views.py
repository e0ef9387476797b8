"""Makes `np.diag` and `ravel` return a view where NumPy does, although Numba would copy."""

from typing import Any

import numba
import numpy as np
from numba.core import imputils, ir, ir_utils, types
from numba.extending import intrinsic, models, overload, overload_method, register_model
from numpy.lib.stride_tricks import as_strided

from bench_core.compiler.ir_editor import Editor, expression_of


class StridedView(types.Array):
    """The Numba type of an array view that `np.diag` or `np.einsum` returns.

    It differs from other non-contiguous arrays in one way: where a contiguous array is needed, in
    a field or for `reshape`, it is copied instead of being refused.
    """

    def __init__(self, dtype: Any, ndim: int, readonly: bool) -> None:
        super().__init__(dtype, ndim, "A", readonly)
        self.name: str = f"{self.name} view"

    def copy(self, *args: Any, **changes: Any) -> Any:
        """Derive another array type, as Numba does for a slice. A slice is such a view too."""
        kind = super().copy(*args, **changes)
        return StridedView(kind.dtype, kind.ndim, not kind.mutable) if kind.layout == "A" else kind


register_model(StridedView)(models.ArrayModel)


@intrinsic
def as_strided_view(typing: Any, array: Any) -> Any:
    """Return the same array, with the type `StridedView`."""
    kind = StridedView(array.dtype, array.ndim, not array.mutable)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return imputils.impl_ret_borrowed(context, builder, kind, args[0])

    return kind(array), emit


@overload_method(StridedView, "reshape")
def _reshape(view, *shape):  # type: ignore[no-untyped-def]
    return lambda view, *shape: view.copy().reshape(*shape)


def copy_stored_views(editor: Editor) -> None:
    """Copy a `StridedView` that is assigned to a field whose type cannot hold the view itself."""
    for statement in editor.statements():
        if not isinstance(statement, ir.SetAttr):
            continue
        value = editor.type_of(statement.value)
        field = getattr(editor.type_of(statement.target), "fields", {}).get(statement.attr)
        if not (isinstance(value, StridedView) and isinstance(field, types.Array)):
            continue
        if field.layout != "A" or not value.mutable:
            statement.value = editor.call(copy_if_view, statement.value)


def copy_views_before_merging(editor: Editor) -> None:
    """A compiler rule that copies a view from `np.diag` or `np.einsum` if it reaches a field by way
    of a list, a tuple or a branch.

    Type inference would merge the view's type with that of the other arrays there, and
    `copy_stored_views` could then not recognise it. So this rule runs before typing, and follows
    each stored value backwards.
    """
    pending: list[tuple[Any, bool]] = []  # a variable, and whether its type is merged with others
    for statement in editor.statements():
        call = expression_of(statement)
        if isinstance(statement, ir.SetAttr):
            pending.append((statement.value, False))
        elif call and call.op == "call" and call.args:
            method = getattr(editor.definition(call.func), "attr", "")
            if method in ("append", "appendleft", "insert"):
                pending.append((call.args[-1], True))
    to_copy = set()
    for variable, merged in pending:  # the list grows during the loop
        sources = editor.function._definitions.get(variable.name, [])
        merged = merged or len(sources) > 1
        for source in sources:
            if isinstance(source, ir.Var) and (source, merged) not in pending:
                pending.append((source, merged))
            elif getattr(source, "op", "") in ("build_tuple", "build_list"):
                pending += [(item, True) for item in source.items if (item, True) not in pending]
            elif merged and _name(editor, source) in (("diag", "numpy"), ("einsum", "numpy")):
                to_copy.add(id(source))
    for statement in editor.statements():
        if id(expression_of(statement)) in to_copy:
            statement.value = editor.call(copy_if_view, editor.assign(statement.value))


def copy_if_view(value: Any) -> Any:
    """In compiled code, copy a `StridedView`, and return any other value as it is."""


@overload(copy_if_view)
def _copy_if_view(value):  # type: ignore[no-untyped-def]
    if isinstance(value, StridedView):
        return lambda value: value.copy()
    return lambda value: value


def view_diagonals(editor: Editor) -> None:
    """Make `np.diag(matrix)` a view, so that it follows later changes to the matrix.

    The diagonal of a new matrix that nothing can change stays a copy, which is contiguous.
    """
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
    """Make `ravel` return a view of any array that is contiguous at run time.

    Numba's own `ravel` copies every array whose type does not show that it is contiguous.
    """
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
    """Return the name and the module of the function that an expression calls, or empty strings."""
    is_call = getattr(call, "op", "") == "call"
    return (is_call and ir_utils.guard(ir_utils.find_callname, editor.function, call)) or ("", "")


@numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)
def _ravel(array: Any) -> Any:
    return np.ascontiguousarray(array).ravel()


def diag(v: Any, k: int = 0) -> Any:
    """Stands in for `np.diag` in compiled code. The overload below implements it."""


@overload(diag)
def _diag(v, k=0):  # type: ignore[no-untyped-def]
    def diagonal(v, k=0):  # type: ignore[no-untyped-def]
        corner = v[max(-k, 0) :, max(k, 0) :]
        shape = (min(corner.shape),)
        view = as_strided(corner, shape, (v.strides[0] + v.strides[1],))
        return as_strided_view(np.broadcast_to(view, shape))  # read-only, as NumPy's is

    return diagonal if getattr(v, "ndim", 0) == 2 else lambda v, k=0: np.diag(v, k)
