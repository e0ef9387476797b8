"""Compiles the act-and-learn loop for one agent or, where the loop must stay in Python, compiles
that agent's methods one by one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from bench_core.compiler.native_object import Argument, NativeObject, specialise_by_class
from bench_core.compiler.primitives import NotAnInteger, as_integer, free_replaced_parts
from bench_core.contracts.agent import Agent
from bench_core.contracts.feedback import call_act, call_learn, names_argument
from bench_core.contracts.task import Task
from bench_core.errors import ContractError, start_of
from bench_core.play import loop
from bench_core.play.agent_methods import Calls

_REHEARSAL = 50  # decisions, at most


class CompiledAgent(NativeObject):
    """Runs a `@compiled` agent as machine code. Inside `with`, compiled code owns the agent's
    fields, and they are written back to the Python object on leaving."""

    methods_called: ClassVar = ("act", "learn")

    def __init__(self, agent: Any, task: Task, calls: Calls) -> None:
        if type(agent).act is Agent.act:
            agent.act(0, np.empty(0))  # says that it is missing, as it does for a plain agent
        self._task, self._calls, self._act = task, calls, agent.act
        self._loop = loop.loop_for(calls.with_available, calls.with_age)
        super().__init__(agent, self._loop)

    def rehearse(self, twin: Any) -> Iterator[None]:
        """Play a copy of the agent on made-up contexts and rewards, to see what its lists hold."""
        task, draws = self._task, np.random.default_rng(0)
        for _ in range(min(_REHEARSAL, task.horizon)):
            context = draws.random(task.context_shape)
            action = int(call_act(twin, 0, context, np.ones(task.actions, bool)))
            call_learn(twin, 0, context, action, float(draws.integers(2)), 0)
            yield

    def loop(self) -> Callable[..., None]:
        """Return the compiled act-and-learn loop, with this agent bound as its first argument."""
        calls, rank = self._calls, len(self._task.context_shape) + 1
        arguments: dict[str, Argument] = {
            "users": (int, 1, "read"),
            "contexts": (float, rank, "read"),
            "rewards": (float, 2, "read"),
            "decision_ids": (int, 1, "read"),
            "checkpoints": (int, 1, "read"),
            "actions": (int, 1, "write"),
            "available": (bool, 2, "read") if calls.with_available else None,
            "delays": (int, 2, "read") if calls.with_age else None,
            "restarts": (bool, 2, "write") if calls.restarted else None,
            "alarms": (bool, 2, "write") if calls.restarted else None,
            "watched": (float, 3, "write") if calls.watch else None,
            "queue": (int, 2, "write") if calls.with_age else None,
            "held_rewards": (float, 1, "write") if calls.with_age else None,
            "held_contexts": (float, rank, "write") if calls.with_age else None,
            "slot": int,
            "position": (int, 1, "write"),
        }
        with self._explaining():
            return self.bind(self._loop, *arguments.values(), boundscheck=calls.watch)

    def methods(self) -> SimpleNamespace:
        """A stand-in for the agent, whose methods are compiled, for a loop that stays in Python.

        Its arrays must be C-contiguous, and of exactly the types that the loop hands over.
        """
        calls, methods = self._calls, SimpleNamespace()
        context: Argument = (float, len(self._task.context_shape), "read")

        def bind(function: Callable[..., Any], *arguments: Argument) -> Callable[..., Any]:
            return self.bind(function, *arguments, boundscheck=True)

        with self._explaining():
            if calls.with_available:
                act = bind(_act_with_available, int, context, (bool, 1, "read"))
                methods.act = lambda user, context, available: act(user, context, available)
            else:
                methods.act = bind(_act, int, context)
            if calls.with_age:
                learn = bind(_learn_with_age, int, context, int, float, int)
                methods.learn = lambda user, context, action, reward, age: learn(
                    user, context, action, reward, age
                )
            else:
                methods.learn = bind(_learn, int, context, int, float)
            if calls.watch:
                methods.watch = bind(_watch, int)
            if calls.restarted:
                methods.restarted = bind(_restarted, int, int)
        return methods

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except NotAnInteger as error:
            raise ContractError(
                f"act must return an integer on every path, but returns {error}"
                f"{start_of(self._act)}"
            ) from None


def _act(agent: Any, user: int, context: Any) -> int:
    return as_integer(agent.act(user, context))


def _act_with_available(agent: Any, user: int, context: Any, available: Any) -> int:
    return as_integer(agent.act(user, context, available=available))


def _learn(agent: Any, user: int, context: Any, action: int, reward: float) -> None:
    agent.learn(user, context, action, reward)
    free_replaced_parts(agent)


def _learn_with_age(
    agent: Any, user: int, context: Any, action: int, reward: float, age: int
) -> None:
    agent.learn(user, context, action, reward, age=age)
    free_replaced_parts(agent)


def _restarted(agent: Any, user: int, action: int) -> Any:
    return agent.restarted(user, action)


def _watch(agent: Any, user: int) -> Any:
    return agent.watch(user)


# Compiled code cannot look at a signature, so the form of each call is chosen while compiling.


def _compiled_call_act(cls: Any) -> Callable[..., Any]:
    if names_argument(cls.act, "available"):
        return lambda agent, user, context, available: agent.act(user, context, available=available)
    return lambda agent, user, context, available: agent.act(user, context)


def _compiled_call_learn(cls: Any) -> Callable[..., Any]:
    def with_age(agent: Any, user: int, context: Any, action: int, reward: float, age: int) -> None:
        agent.learn(user, context, action, reward, age=age)

    def without(agent: Any, user: int, context: Any, action: int, reward: float, age: int) -> None:
        agent.learn(user, context, action, reward)

    return with_age if names_argument(cls.learn, "age") else without


specialise_by_class(call_act, _compiled_call_act)
specialise_by_class(call_learn, _compiled_call_learn)
