"""Hands the loop to the compiler, with the types of its arguments."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from bench_core.compiler.primitives import NotAnInteger, as_integer, tidy
from bench_core.compiler.resident import Argument, Resident
from bench_core.contracts.agent import Agent
from bench_core.contracts.task import Task
from bench_core.errors import ContractError, start_of
from bench_core.play import loop

_REHEARSAL = 50  # decisions, at most


class CompiledAgent(Resident):
    methods_called: ClassVar = {"act": None, "learn": 4}

    def __init__(self, agent: Any, task: Task, watching: bool, restarting: bool) -> None:
        if type(agent).act is Agent.act:
            agent.act(0, np.empty(0))  # says that it is missing, as it does for a plain agent
        self._task, self._restarting = task, restarting
        super().__init__(agent, loop.play)
        self._rank, self._watching, self._act = 1 + task.per_action, watching, agent.act

    def rehearse(self, twin: Any) -> Iterator[None]:
        """On made-up contexts and rewards, which the agent itself never meets."""
        task, draws = self._task, np.random.default_rng(0)
        shape = (task.actions, task.features) if task.per_action else (task.features,)
        for _ in range(min(_REHEARSAL, task.horizon)):
            context = draws.random(shape)
            twin.learn(0, context, int(twin.act(0, context)), float(draws.integers(2)))
            yield

    def loop(self) -> Callable[..., None]:
        rows: Argument = (int, 1, "read")
        out: Argument = (int, 1, "write")
        with self._explaining():
            return self.bind(
                loop.play,
                *(rows, (float, self._rank + 1, "read"), (float, 2, "read"), rows, rows),
                *(out, (float, 3, "write") if self._watching else None),
                *((bool, 2, "write") if self._restarting else None, out),
                boundscheck=self._watching,
            )

    def methods(self) -> SimpleNamespace:
        """Compiled one by one, for a loop that has to stay in Python."""
        context: Argument = (float, self._rank, "read")
        with self._explaining():
            return SimpleNamespace(
                act=self.bind(_act, int, context, boundscheck=True),
                learn=self.bind(_learn, int, context, int, float, boundscheck=True),
                watch=self.bind(_watch, int, boundscheck=True) if self._watching else None,
                restarted=self._restarting and self.bind(_restarted, int, int, boundscheck=True),
            )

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


def _learn(agent: Any, user: int, context: Any, action: int, reward: float) -> None:
    agent.learn(user, context, action, reward)
    tidy(agent)


def _restarted(agent: Any, user: int, action: int) -> Any:
    return agent.restarted(user, action)


def _watch(agent: Any, user: int) -> Any:
    return agent.watch(user)
