"""Hands a Python object's fields to compiled code for a run, and takes them back afterwards."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from types import FunctionType
from typing import Any, ClassVar, Literal, Self, cast

import numpy as np
from numba.core import types
from numba.extending import intrinsic, overload

from bench_core.compiler import primitives
from bench_core.compiler.array_overlap import copy_of
from bench_core.compiler.buffers import Buffers
from bench_core.compiler.error_messages import CompileError
from bench_core.compiler.field_copy import field_copiers
from bench_core.compiler.field_types import check_new_part, instance_type_of
from bench_core.compiler.functions import outer_function
from bench_core.compiler.instance_type import InstanceType, without_owner
from bench_core.compiler.list_types import unpacked
from bench_core.compiler.new_parts import CallbackError, NewPart, callback_state, sweep_if_due
from bench_core.compiler.source_scan import with_other_problems

# Describes an argument of a compiled function: a scalar type, None, or for an array a tuple of its
# element type, its number of dimensions and its access.
Argument = type | tuple[type, int, Literal["read", "write"]] | None


class NativeObject:
    """A Python object in the form that compiled code can use.

    Inside `with`, compiled code owns the fields that the function `entry` can reach. On leaving,
    their values are written back to the Python object.
    """

    # The methods that `entry` calls. After a compile error, their source is scanned for others.
    methods_called: ClassVar[tuple[str, ...]] = ()

    def __init__(self, owner: object, entry: Callable[..., Any]) -> None:
        self._owner = owner
        self._instance_type, self._dependencies = instance_type_of(
            owner, cast(FunctionType, entry), self.rehearse
        )
        self._buffers, self._new_parts, self._sweep_threshold = Buffers(), 0, 1

    def rehearse(self, twin: Any) -> Iterator[None]:
        """Use a copy of the object briefly as plain Python, and yield after each step.

        The compiler looks at the copy to learn what its empty lists will hold. Subclasses override
        this method.
        """
        yield

    def __enter__(self) -> Self:
        self._address = self._buffers.store(self._owner, self._instance_type)
        return self

    def bind(
        self, function: Callable[..., Any], *arguments: Argument, boundscheck: bool
    ) -> Callable[..., Any]:
        """Compile `function`, and return it with the object bound as its first argument.

        Arrays that are passed to it must be C-contiguous and of exactly the declared type. Nothing
        checks that.
        """
        entry = cast(FunctionType, function)
        native = _native(entry, self._instance_type, arguments, boundscheck, self.methods_called)
        if isinstance(native, Exception):
            raise type(native)(*native.args)
        bound = partial(native, self._address)
        return partial(self._with_callbacks, bound) if self._instance_type.builds_parts else bound

    def __exit__(self, failure: object, *_: object) -> None:
        self._buffers.write_back()
        if not failure and (changed := self._dependencies.changed()):
            raise CompileError(
                f"the global {changed} changed during the run, but compiled code reads it only at "
                "the start. Keep the value in a field, or remove @compiled"
            )

    def _with_callbacks(self, bound: Callable[..., Any], *arguments: Any) -> Any:
        """Call compiled code that may call back into Python to construct new `@compiled`
        objects."""
        callback_state.answer = self._answer
        try:
            return bound(*arguments)
        except CallbackError:
            raise callback_state.error from None
        finally:
            vars(callback_state).clear()

    def _answer(self, request: tuple[Any, ...], kind: Any, slot: int) -> int:
        """Serve a callback from compiled code that is constructing a `@compiled` object, and return
        that object's address.

        The request "build" calls the constructor. The request "settle" stores the new object in a
        buffer, with the type of the field that receives it.
        """
        values, buffers = unpacked(field_copiers(kind)[1](slot), kind), self._buffers
        match request:
            case "build", pointers, keywords:
                build, *given = (
                    self._object(value) if pointer else buffers.with_owner(value)
                    for value, pointer in zip(values, pointers)
                )
                split = len(given) - len(keywords)
                part = build(*given[:split], **dict(zip(keywords, given[split:])))
                self._new_parts += 1
                buffers.set_sweep_due(self._address, self._new_parts >= self._sweep_threshold)
                return buffers.store(part, NewPart())
            case "settle", instance_type:
                check_new_part(buffers[values[0]], instance_type, self._dependencies)
                return buffers.store(buffers[values[0]], instance_type)
        # The third request is a sweep, which frees the parts that have been replaced.
        buffers.write_back(keep=self._address)
        buffers.set_sweep_due(self._address, False)
        # A sweep visits all parts, so the next one waits until a quarter as many are new.
        self._new_parts, self._sweep_threshold = 0, 1 + len(buffers) // 4
        return self._address

    def _object(self, address: int) -> Any:
        """Return the Python object that an address in compiled code stands for. A negative number
        stands for a class."""
        return self._dependencies.builders[address] if address < 0 else self._buffers[address]


@cache
def _native(
    function: FunctionType,
    instance_type: InstanceType,
    arguments: tuple[Argument, ...],
    boundscheck: bool,
    methods: tuple[str, ...],
) -> Callable[..., Any] | Exception:
    """Return the compiled function, or the error that compiling it gave.

    The error is returned so that it is cached too. Finding it again would cost seconds in each run.
    """
    try:
        dispatcher = outer_function(function, boundscheck=boundscheck)
        return cast(
            Callable[..., Any], dispatcher.compile((instance_type, *map(_type_of, arguments)))
        )
    except _NotAnInteger as error:
        return primitives.NotAnInteger(*error.args)
    except CompileError as error:
        return with_other_problems(error, instance_type, methods)


def _type_of(argument: Argument) -> Any:
    plain: dict[object, Any] = {
        bool: types.boolean,
        int: types.int64,
        float: types.float64,
        None: types.none,
    }
    if isinstance(argument, tuple):
        return types.Array(plain[argument[0]], argument[1], "C", readonly=argument[2] == "read")
    return plain[argument]


class _NotAnInteger(CompileError):
    """Carries the type of a non-integer value out through Numba's type inference."""


@overload(primitives.as_integer)
def _as_integer(value):  # type: ignore[no-untyped-def]
    if not isinstance(value, types.Integer):
        raise _NotAnInteger(str(value))
    return lambda value: np.int64(value)


@overload(primitives.lent_to, inline="always")
def _lent_to(owner, array):  # type: ignore[no-untyped-def]
    return lambda owner, array: _lend(owner, array)


@overload(primitives.lent_read_only, inline="always")
def _lent_read_only(owner, array):  # type: ignore[no-untyped-def]
    return lambda owner, array: _read_only(_lend(owner, array))


@intrinsic
def _read_only(typing: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        context.nrt.incref(builder, array, args[0])
        return args[0]

    return array.copy(readonly=True)(array), emit


def specialise_by_class(
    function: Callable[..., Any], form_for: Callable[[type], Callable[..., Any]]
) -> None:
    """Let compiled code call `function`, implemented by `form_for(class of its first argument)`."""

    def choose(owner: Any, *rest: Any) -> Callable[..., Any] | None:
        return form_for(owner.cls) if isinstance(owner, InstanceType) else None

    overload(function, {"forceinline": True}, strict=False)(choose)


@overload(primitives.free_replaced_parts, inline="always")
def _free_replaced_parts(owner):  # type: ignore[no-untyped-def]
    if owner.builds_parts:
        return lambda owner: sweep_if_due(owner)
    return lambda owner: None


@intrinsic
def _lend(typing: Any, owner: Any, array: Any) -> Any:
    """Prepare an array to be passed to the methods of `owner`: copy it if `owner` could store it in
    a field, and otherwise drop its reference count, for speed."""
    lend = copy_of if isinstance(owner, InstanceType) and owner.keeps_arrays else without_owner

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return lend(context, builder, array, args[1])

    return array(owner, array), emit
