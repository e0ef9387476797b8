"""Emits machine code that tests whether two arrays overlap in memory, and copies one if so."""

from collections.abc import Callable
from functools import reduce
from typing import Any

from numba.core import cgutils, imputils, types
from numba.extending import intrinsic
from numba.np import arrayobj


def copy_of(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Emit machine code that copies an array. The copy is a new reference, and has the same Numba
    type as the original."""
    fresh = kind.copy(layout="F" if kind.layout == "F" else "C", readonly=False)
    return arrayobj._array_copy(context, builder, fresh(kind), [value])


def broadcasts(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Emit a test of whether the first array broadcasts to the shape of the second."""
    have, want = (_unpack(context, builder, *pair)[1][::-1] for pair in zip(kinds, values))
    one = context.get_constant(types.intp, 1)
    fits = [
        builder.or_(builder.icmp_signed("==", size, goal), builder.icmp_signed("==", size, one))
        for size, goal in zip(have, want + [one] * len(have))
    ]
    return reduce(builder.and_, fits, cgutils.true_bit)


def _unpack(context: Any, builder: Any, kind: Any, value: Any) -> tuple[Any, list[Any], list[Any]]:
    array = context.make_array(kind)(context, builder, value)
    shape, strides = (cgutils.unpack_tuple(builder, each) for each in (array.shape, array.strides))
    return array, shape, strides


def _overlap(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    ends: list[Any] = []
    for kind, value in zip(kinds, values):
        array, shape, strides = _unpack(context, builder, kind, value)
        ends += arrayobj.get_array_memory_extents(
            context, builder, kind, array, shape, strides, array.data
        )
    return arrayobj.extents_may_overlap(context, builder, *ends)


def _overlap_misaligned(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Emit a test of whether two arrays overlap without being exactly the same elements."""
    overlap = _overlap(context, builder, kinds, values)
    if (kinds[0].ndim, kinds[0].dtype) != (kinds[1].ndim, kinds[1].dtype):
        return overlap
    both = (_unpack(context, builder, *pair) for pair in zip(kinds, values))
    layouts = ([array.data, *shape, *strides] for array, shape, strides in both)
    differences = [builder.icmp_unsigned("!=", *pair) for pair in zip(*layouts)]
    return builder.and_(overlap, reduce(builder.or_, differences))


def _copied_if(test: Callable[..., Any]) -> Any:
    """Make an intrinsic that returns its first array, or a copy of it if `test` holds."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, value = signature.args[0], values[0]
        result = cgutils.alloca_once_value(builder, value)
        overlaps = test(context, builder, signature.args, values)
        with builder.if_else(overlaps, likely=False) as (then, otherwise):
            with then:
                builder.store(copy_of(context, builder, kind, value), result)
            with otherwise:
                imputils.impl_ret_borrowed(context, builder, kind, value)
        return builder.load(result)

    return intrinsic(lambda typing, array, other: (array(array, other), emit))


# Each returns its first array, or a copy if that shares memory with the second array. The second
# form makes no copy if both are exactly the same elements, which is safe for an elementwise
# operation such as `np.exp(a, a)`.
copy_if_overlapping = _copied_if(_overlap)
copy_if_misaligned = _copied_if(_overlap_misaligned)


@intrinsic
def copy_read_only(typing: Any, given: Any) -> Any:
    """Return the value with each read-only array in it replaced by a copy."""

    def copy(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            items = zip(kind, cgutils.unpack_tuple(builder, value))
            return context.make_tuple(builder, kind, [copy(context, builder, *i) for i in items])
        if is_read_only(kind):
            return copy_of(context, builder, kind, value)
        return imputils.impl_ret_borrowed(context, builder, kind, value)

    return given(given), lambda context, builder, _, args: copy(context, builder, given, args[0])


def is_read_only(kind: Any) -> bool:
    """Whether the type is a read-only array, or a tuple or a `.flat` that holds such an array."""
    if isinstance(kind, types.BaseTuple):
        return any(map(is_read_only, kind))
    kind = getattr(kind, "array_type", kind)
    return isinstance(kind, types.Array) and not kind.mutable
