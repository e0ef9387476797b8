"""Extends reductions such as `np.mean` to an axis, to lists, and to `keepdims` and `ddof`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import errors, types
from numba.core.registry import cpu_target
from numba.core.typing.npydecl import _parse_nested_sequence
from numba.cpython.unsafe.tuple import tuple_setitem
from numba.extending import overload

from bench_core.compiler.error_messages import advice
from bench_core.compiler.library.method_overloads import boxed_method, function_of, is_absent

_METHODS = ("mean", "max", "min", "std", "var", "prod", "any", "all", "sum", "argmax", "argmin")
_ONLY_AXIS = 'if axis != 0 and axis != -1: raise ValueError("the axis is out of bounds")'
# The source of a reduction along one axis. The array is seen as (outer, axis, inner).
_ALONG = """
def reduce({parameters}):
    a = np.ascontiguousarray({array})
    at = axis + a.ndim if axis < 0 else axis
    if not 0 <= at < a.ndim:
        raise ValueError("the axis is out of bounds")
    shape, outer, inner = {shape}, 1, 1
    for i in range(a.ndim):
        if i < at:
            outer *= a.shape[i]
        elif i > at:
            inner *= a.shape[i]
        {resize}
    rows = a.reshape(outer, a.shape[at], inner)
    out = np.empty(outer * inner, kind)
    for i in range(out.size):
        out[i] = {call}
    return out.reshape(shape)
"""


def add_reduction(function: Callable[..., Any], *, plain: Callable[..., Any] | None = None) -> None:
    """Add the forms of the reduction `function` that Numba lacks.

    `plain` is a compiled function that reduces a whole array. It is needed only if Numba cannot do
    that with `function`.
    """
    if function in (np.std, np.var):
        parameters, passed_on = "a, axis=None, ddof=0, keepdims=False", ", ddof"
    elif function is np.linalg.norm:
        parameters, passed_on = "a, ord=None, axis=None, keepdims=False", ", ord=ord"
    else:
        parameters, passed_on = "a, axis=None, keepdims=False", ""

    def choose(
        a: Any, axis: Any, keepdims: Any, boxed: bool, ddof: Any = 0, ord: Any = None
    ) -> Any:
        keeps_axis = getattr(keepdims, "literal_value", getattr(keepdims, "value", keepdims))
        if not isinstance(keeps_axis, bool):
            raise errors.TypingError(advice("keepdims must be written as True or False"))
        kind, whole = a[0] if boxed else a, plain or function
        corrects = not (type(ddof) is int or is_absent(ddof))
        if not isinstance(kind, types.Array | types.List) or not is_absent(ord):
            return None
        if boxed:
            array = "a.value"
        elif isinstance(kind, types.Array):
            array = "a"
        else:
            array = "np.array(a)"
        dimensions, number = _as_array(kind)
        if is_absent(axis) and not (corrects or plain or array != "a"):
            return None  # Numba's own form handles this call
        call = "whole({0})"
        if corrects:
            call += " * np.true_divide({0}.size, max({0}.size - ddof, 0))"
            if function is np.std:
                call += " ** 0.5"
        if not keeps_axis and (is_absent(axis) or dimensions == 1):
            check = "pass" if is_absent(axis) else _ONLY_AXIS
            lines = [
                f"def reduce({parameters}):",
                check,
                f"b = {array}",
                f"return {call.format('b')}",
            ]
            source = "\n    ".join(lines)
            return function_of(source, np=np, whole=whole)
        if not isinstance(axis, types.Integer):
            raise errors.TypingError(advice("reduce along one axis at a time, given as a number"))
        source = _ALONG.format(
            parameters=parameters,
            array=array,
            shape="a.shape" if keeps_axis else "a.shape[1:]",
            resize="shape = put(shape, at, 1)"
            if keeps_axis
            else "shape = put(shape, i, a.shape[i]) if i < at else shape",
            call=call.format("rows[i // inner, :, i % inner]"),
        )
        result = np.asarray(function(np.ones(2, str(number)))).dtype.type
        return function_of(source, np=np, whole=whole, put=tuple_setitem, kind=result)

    def chooser(boxed: bool) -> Any:
        source = f"def chooser({parameters}): return choose(a, axis, keepdims, {boxed}{passed_on})"
        return function_of(source, choose=choose)

    overload(function, prefer_literal=True)(chooser(False))
    if function.__name__ in _METHODS and not plain:
        boxed_method(function.__name__, _needs_ours(function.__name__), chooser(True))


def _as_array(kind: Any) -> tuple[int, Any]:
    """Return the number of axes and the element type of an array made from a value of this type."""
    if isinstance(kind, types.Array):
        return kind.ndim, kind.dtype
    try:
        axes, number = _parse_nested_sequence(cpu_target.typing_context, kind)
    except errors.TypingError:
        axes, number = 0, None
    if not isinstance(number, types.Number | types.Boolean):
        reason = "a list of arrays cannot be reduced. Loop over it, or keep them as an array's rows"
        raise errors.TypingError(advice(reason))
    return axes, number


def _needs_ours(name: str) -> Callable[[Any, list[Any], set[str]], bool]:
    """Return a test of whether a call of the array method `name` uses arguments that Numba lacks,
    and so needs our implementation.

    Numba's own `sum`, `argmax` and `argmin` take an axis, and lack only `keepdims`.
    """
    own = name in ("sum", "argmax", "argmin")
    return lambda receiver, given, keywords: (
        isinstance(receiver, types.Array) and (not own or "keepdims" in keywords)
    )


for _name in (*_METHODS, "median", "amax", "amin"):
    add_reduction(getattr(np, _name))
add_reduction(np.linalg.norm)


@overload(float)
def _float_of_a_flag(value):  # type: ignore[no-untyped-def]
    return (lambda value: 1.0 * value) if isinstance(value, types.Boolean) else None


@overload(np.clip)
def _clip_a_number(a, a_min, a_max):  # type: ignore[no-untyped-def]
    if all(isinstance(each, types.Number) for each in (a, a_min, a_max)):
        return lambda a, a_min, a_max: np.minimum(np.maximum(a, a_min), a_max)
    return None
