"""Gives an object to compiled code for a while, and builds the parts that that code asks for."""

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
from bench_core.compiler.field_types import check_fit, instance_type_of
from bench_core.compiler.functions import outer_function
from bench_core.compiler.instance_type import InstanceType, without_owner
from bench_core.compiler.list_types import unpacked
from bench_core.compiler.new_parts import CallbackError, NewPart, listening, sweep_if_due
from bench_core.compiler.source_scan import with_other_problems

# A number's type, None, or an array's: its numbers, its dimensions and what is done to it.
Argument = type | tuple[type, int, Literal["read", "write"]] | None


class NativeObject:
    """Inside `with`, compiled code owns the fields that `entry` can reach. Then Python does."""

    # The methods that `entry` calls. After a compile error, their source is scanned for others.
    methods_called: ClassVar[tuple[str, ...]] = ()

    def __init__(self, owner: object, entry: Callable[..., Any]) -> None:
        self._owner = owner
        self._state, self._dependencies = instance_type_of(
            owner, cast(FunctionType, entry), self.rehearse
        )
        self._buffers, self._built, self._patience = Buffers(), 0, 1

    def rehearse(self, twin: Any) -> Iterator[None]:
        """Works a copy of the owner briefly, as plain Python, and yields after each step."""
        yield

    def __enter__(self) -> Self:
        self._address = self._buffers.move_in(self._owner, self._state)
        return self

    def bind(
        self, function: Callable[..., Any], *arguments: Argument, boundscheck: bool
    ) -> Callable[..., Any]:
        """The function, compiled, with the object as its first argument. Arrays must be
        C-contiguous and of the exact type: none is checked."""
        entry = cast(FunctionType, function)
        native = _native(entry, self._state, arguments, boundscheck, self.methods_called)
        if isinstance(native, Exception):
            raise type(native)(*native.args)
        bound = partial(native, self._address)
        return partial(self._listening, bound) if self._state.builds else bound

    def __exit__(self, failure: object, *_: object) -> None:
        self._buffers.move_out()
        if not failure and (changed := self._dependencies.changed()):
            raise CompileError(
                f"the global {changed} changed during the run, but compiled code reads it only at "
                "the start. Keep the value in a field, or remove @compiled"
            )

    def _listening(self, bound: Callable[..., Any], *arguments: Any) -> Any:
        listening.answer = self._answer
        try:
            return bound(*arguments)
        except CallbackError:
            raise listening.error from None
        finally:
            vars(listening).clear()

    def _answer(self, request: tuple[Any, ...], kind: Any, slot: int) -> int:
        values, buffers = unpacked(field_copiers(kind)[1](slot), kind), self._buffers
        match request:
            case "build", pointers, keywords:
                build, *given = (
                    self._object(value) if pointer else buffers.anchored(value)
                    for value, pointer in zip(values, pointers)
                )
                split = len(given) - len(keywords)
                part = build(*given[:split], **dict(zip(keywords, given[split:])))
                self._built += 1
                buffers.flag(self._address, self._built >= self._patience)
                return buffers.move_in(part, NewPart())
            case "settle", state:
                check_fit(buffers[values[0]], state, self._dependencies)
                return buffers.move_in(buffers[values[0]], state)
        buffers.move_out(but=self._address)
        buffers.flag(self._address, False)
        # A sweep visits all parts, so it waits until the new ones are a fair share of them.
        self._built, self._patience = 0, 1 + len(buffers) // 4
        return self._address

    def _object(self, address: int) -> Any:
        return self._dependencies.builders[address] if address < 0 else self._buffers[address]


@cache
def _native(
    function: FunctionType,
    state: InstanceType,
    arguments: tuple[Argument, ...],
    boundscheck: bool,
    methods: tuple[str, ...],
) -> Callable[..., Any] | Exception:
    """Machine code, or why there is none: finding that out again would take seconds a run."""
    try:
        dispatcher = outer_function(function, boundscheck=boundscheck)
        return cast(Callable[..., Any], dispatcher.compile((state, *map(_type_of, arguments))))
    except _NotAnInteger as error:
        return primitives.NotAnInteger(*error.args)
    except CompileError as error:
        return with_other_problems(error, state, methods)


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
    pass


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
    """Let compiled code call `function`, in the form that suits its first argument's class."""

    def choose(owner: Any, *rest: Any) -> Callable[..., Any] | None:
        return form_for(owner.cls) if isinstance(owner, InstanceType) else None

    overload(function, {"forceinline": True}, strict=False)(choose)


@overload(primitives.free_replaced_parts, inline="always")
def _free_replaced_parts(owner):  # type: ignore[no-untyped-def]
    return (lambda owner: sweep_if_due(owner)) if owner.builds else lambda owner: None


@intrinsic
def _lend(typing: Any, owner: InstanceType, array: Any) -> Any:
    lend = copy_of if owner.keeps else without_owner
    return array(owner, array), lambda context, builder, _, args: lend(
        context, builder, array, args[1]
    )
