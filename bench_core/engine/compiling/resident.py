"""Moves an agent's fields to where the compiled loop reaches them, and back."""

from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any, Self, cast

import numpy as np
from numba.core import types
from numba.extending import intrinsic, overload

from bench_core.engine import loop
from bench_core.engine.compiling.diagnosis import CompileError
from bench_core.engine.compiling.fields import state_of
from bench_core.engine.compiling.functions import outer_function
from bench_core.engine.compiling.movers import movers
from bench_core.engine.compiling.state import State, without_owner
from bench_core.errors import users_line


class Resident:
    """Inside `with`, the compiled loop owns the agent's state. After it, Python does again."""

    def __init__(self, agent: object, *, per_action: bool, watching: bool) -> None:
        self._agent, self._state = agent, state_of(agent)
        played = _compiled_loop(self._state, per_action, watching)
        if isinstance(played, str):
            raise CompileError(played)
        self._loop = played
        self._buffers: dict[int, np.ndarray[Any, Any]] = {}
        self._moved: list[tuple[object, str, Any, int, bool]] = []

    def __enter__(self) -> Self:
        self._address = self._move_in(self._agent, self._state)
        return self

    def play(self, *arguments: Any) -> None:
        """As `loop.play`. Arrays must be C-contiguous and of the exact type: none is checked."""
        self._loop(self._address, *arguments)

    def __exit__(self, *_: object) -> None:
        for instance, name, kind, address, assigned in self._moved:
            value = movers(kind)[1](address)
            if assigned:
                # A view of a borrowed array does not keep its memory alive.
                if isinstance(value, np.ndarray) and value.base is None:
                    value = np.require(value, requirements="O")
                vars(instance)[name] = value
        self._moved.clear()
        self._buffers.clear()

    def _move_in(self, instance: object, state: State) -> int:
        """A part that is held twice gets one buffer, and so stays shared."""
        known = id(instance) in self._buffers
        buffer = self._buffers.setdefault(id(instance), np.zeros(state.size // 8, np.uintp))
        base: int = buffer.ctypes.data
        for name, offset in () if known else state.offsets.items():
            kind, value = state.fields[name], vars(instance)[name]
            if isinstance(kind, State):
                buffer[offset // 8] = self._move_in(value, kind)
            else:
                movers(kind)[0](base + offset, value)
                self._moved.append((instance, name, kind, base + offset, name in state.assigned))
        return base


@cache
def _compiled_loop(state: State, per_action: bool, watching: bool) -> Callable[..., None] | str:
    """The loop, or why it does not compile: finding that out again would take seconds a run."""

    def given(kind: Any, dimensions: int) -> Any:
        return types.Array(kind, dimensions, "C", readonly=True)

    signature = (
        state,
        given(types.int64, 1),
        given(types.float64, 3 if per_action else 2),
        given(types.float64, 2),
        given(types.int64, 1),
        types.int64[::1],
        types.float64[:, :, ::1] if watching else types.none,
        types.int64[::1],
    )
    try:
        dispatcher = outer_function(cast(FunctionType, loop.play), boundscheck=watching)
        return cast(Callable[..., None], dispatcher.compile(signature))
    except CompileError as error:
        if not isinstance(error, _NotAnInteger):
            return str(error)
        code = state.cls.act.__code__  # type: ignore[attr-defined]
        return f"{error}{users_line([(code.co_filename, code.co_firstlineno)])}"


class _NotAnInteger(CompileError):
    pass


@overload(loop.as_action)
def _as_action(value):  # type: ignore[no-untyped-def]
    if not isinstance(value, types.Integer):
        raise _NotAnInteger(f"act must return an integer on every path, but returns {value}")
    return lambda value: np.int64(value)


@overload(loop.borrowed, inline="always")
def _borrowed(array):  # type: ignore[no-untyped-def]
    return lambda array: _without_owner(array)


@intrinsic
def _without_owner(typing: Any, array: Any) -> Any:
    return array(array), lambda context, builder, _, args: without_owner(
        context, builder, array, args[0]
    )
