"""Lets compiled code construct a new part (a `@compiled` object that another one holds in a field),
by calling its constructor back in Python.

A class, or a `functools.partial` of a class, has the type `Builder`. Calling it gives a value of
the type `NewPart`. That value gets its real type when it is stored in place of an existing part.
"""

import ctypes
import inspect
import pickle
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils, errors, typeconv, types, typing
from numba.core.imputils import lower_constant
from numba.core.typing import templates
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    typeof_impl,
)

from bench_core.compiler.error_messages import advice

_SYMBOL = "shiftbench_callback"
_WORD = ir.IntType(64)


class Pointer(types.Type):
    """The base type of values that stand for a Python object, which is found by its address."""


class Part(Pointer):
    """The base class of the Numba types of `@compiled` instances.

    Its subclass is `instance_type.InstanceType`. Modules that would form an import cycle with that
    one test for `Part` instead.
    """

    cls: type


class NewPart(Pointer):
    """The Numba type of an object that compiled code has constructed but not yet stored in a
    field."""

    def __init__(self) -> None:
        super().__init__("a new part")

    def can_convert_to(self, context: Any, other: Any) -> Any:
        return typeconv.Conversion.safe if isinstance(other, Part) else None


class Builder(Pointer, types.Callable):
    """The Numba type of a `@compiled` class itself, which compiled code can call to construct an
    instance."""

    def __init__(self, keywords: tuple[str, ...] = ()) -> None:
        self.keywords = keywords  # a call's keyword names, which lowering can read only from here
        super().__init__(f"class{keywords or ''}")

    def get_call_type(self, context: Any, args: Any, keywords: Any) -> Any:
        keywords = dict(keywords)
        kinds = [types.unliteral(kind) for kind in (*args, *keywords.values())]
        if any(map(_can_change, kinds)):
            reason = "a new part cannot be given another part. Pass that one's numbers or arrays"
            raise errors.TypingError(advice(reason))
        names = [*(f"_{index}" for index in range(len(args))), *keywords]
        pysig = inspect.Signature(
            [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names]
        )
        return typing.signature(NewPart(), *kinds, recvr=Builder(tuple(keywords))).replace(
            pysig=pysig
        )

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, signature: Any) -> type:
        return Builder


def _can_change(kind: Any) -> bool:
    """Whether a Numba type is that of a mutable `@compiled` instance, or of a list of `@compiled`
    instances.

    A constructor cannot take such an argument, because Python would see its fields as they were
    when the run began. A frozen dataclass, such as the task, is safe.
    """
    if isinstance(kind, types.Array):
        return isinstance(kind.dtype, Part)
    frozen = getattr(getattr(kind, "cls", None), "__dataclass_params__", None)
    return isinstance(kind, Part) and not (frozen and frozen.frozen)


@dataclass(frozen=True)
class ClassHandle:
    """Stands in for a class among the globals of a compiled function."""

    handle: int


class CallbackError(Exception):
    """A callback raised an exception in Python. `callback_state.error` holds that exception."""


register_model(NewPart)(models.OpaqueModel)
register_model(Builder)(models.OpaqueModel)
typeof_impl.register(ClassHandle)(lambda value, context: Builder())


@infer_getattr
class _PointerAttributes(templates.AttributeTemplate):
    key = Pointer

    def generic_resolve(self, kind: Pointer, name: str) -> None:
        if isinstance(kind, NewPart):
            raise errors.TypingError(advice("store a new part in its field before you use it"))
        if isinstance(kind, Builder) and name != "__call__":  # Numba looks up `__call__`
            text = f"{name} is read from a class. Write self.{name}, or super().{name} for a method"
            raise errors.TypingError(advice(text))


@lower_constant(Builder)
def _named(context: Any, builder: Any, kind: Builder, value: ClassHandle) -> Any:
    return builder.inttoptr(_WORD(value.handle), cgutils.voidptr_t)


@lower_builtin(Builder, Builder, types.VarArg(types.Any))
def _build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointers = [isinstance(kind, Pointer) for kind in signature.args]
    request = "build", pointers, signature.args[0].keywords
    return _call_python(context, builder, request, signature.args, values)


@lower_cast(NewPart, Part)
def _settle(context: Any, builder: Any, fresh: NewPart, part: Part, value: Any) -> Any:
    return _call_python(context, builder, ("settle", part), [fresh], [value])


@intrinsic
def sweep_if_due(typing: Any, owner: Part) -> Any:
    """In compiled code, ask Python to free the `@compiled` objects that `owner` has replaced by new
    ones. It asks only if a flag, stored just before the owner's fields, says that this is due."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        words = builder.bitcast(args[0], _WORD.as_pointer())
        due = builder.load(builder.gep(words, [_WORD(-1)]))
        with builder.if_then(cgutils.is_not_null(builder, due), likely=False):
            _call_python(context, builder, ("sweep",), [owner], args)
        return context.get_dummy_value()

    return types.none(owner), emit


def _call_python(
    context: Any, builder: Any, request: tuple[Any, ...], kinds: Any, values: Any
) -> Any:
    """Emit a call that sends a request and its values to Python, and returns an address."""
    plain = [
        (types.int64, builder.ptrtoint(value, _WORD))
        if isinstance(kind, Pointer)
        else (kind, value)
        for kind, value in zip(kinds, values)
    ]
    together = types.Tuple([kind for kind, _ in plain])
    packed = context.make_tuple(builder, together, [value for _, value in plain])
    context.nrt.incref(builder, together, packed)
    slot = cgutils.alloca_once(builder, context.get_data_type(together))
    context.pack_value(builder, together, packed, slot)
    message = pickle.dumps((request, together))
    text = cgutils.global_constant(builder, "request", cgutils.make_bytearray(message))
    callback = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(cgutils.voidptr_t, [_WORD] * 3), _SYMBOL
    )
    address = builder.call(
        callback,
        [builder.ptrtoint(text, _WORD), _WORD(len(message)), builder.ptrtoint(slot, _WORD)],
    )
    with builder.if_then(cgutils.is_null(builder, address), likely=False):
        context.call_conv.return_user_exc(builder, CallbackError, ())
    return address


class _CallbackState(threading.local):
    # Takes a request, the Numba type of its values and their address. Returns an object's address.
    answer: Callable[[tuple[Any, ...], Any, int], int]
    error: BaseException


callback_state = _CallbackState()
_decoded = cache(pickle.loads)


@ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
def _callback(text: int, length: int, slot: int) -> int:
    """The C function that compiled code calls. It returns 0 if Python raised an exception."""
    try:
        request, kind = _decoded(ctypes.string_at(text, length))
        return callback_state.answer(request, kind, slot)
    except BaseException as error:
        callback_state.error = error
        return 0


binding.add_symbol(_SYMBOL, ctypes.cast(_callback, ctypes.c_void_p).value)
