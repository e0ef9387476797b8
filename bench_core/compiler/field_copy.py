"""Copies one field's value between Python and a buffer, in Numba's memory layout."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba.core import types
from numba.extending import intrinsic

from bench_core.compiler.code_cache import keep_on_disk
from bench_core.compiler.instance_type import typed_pointer
from bench_core.compiler.list_types import Incoming, is_copied
from bench_core.fingerprint.digests import digest_of


@cache
def field_copiers(kind: Any) -> tuple[Callable[[int, Any], None], Callable[[int], Any]]:
    """Return the compiled functions `put(address, value)` and `take(address)` for a Numba type.

    `put` gives the buffer a reference to the value and `take` removes it, so each `put` needs
    exactly one `take`.
    """

    def pointer(context: Any, builder: Any, address: Any) -> Any:
        raw = builder.inttoptr(address, context.get_value_type(types.voidptr))
        return typed_pointer(context, builder, kind, raw)

    @intrinsic
    def store(typing: Any, address: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            context.nrt.incref(builder, kind, args[1])
            context.pack_value(builder, kind, args[1], pointer(context, builder, args[0]))
            return context.get_dummy_value()

        return types.none(address, value), emit

    @intrinsic
    def load(typing: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            return context.unpack_value(builder, kind, pointer(context, builder, args[0]))

        return kind(address), emit

    def compile_mover(function: Any, *signature: Any) -> Any:
        function.__qualname__ = f"{function.__name__}_{digest_of(str(kind))[:16]}"
        dispatcher = numba.njit(function, no_cfunc_wrapper=True)
        return keep_on_disk(dispatcher, function.__qualname__).compile(signature)

    def put(address: int, value: Any) -> None:
        store(address, value)

    def take(address: int) -> Any:
        return load(address)

    given = Incoming(kind) if is_copied(kind) else kind
    return compile_mover(put, types.uintp, given), compile_mover(take, types.uintp)
