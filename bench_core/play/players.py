"""An agent and its metrics, as they meet one block after another."""

import inspect
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, Self, cast

import numpy as np

from bench_core.compiler.decorators import runs_compiled
from bench_core.compiler.primitives import NotAnInteger
from bench_core.contracts.arrays import Booleans, Floats, Integers
from bench_core.contracts.environment import Block, Environment, reacts
from bench_core.contracts.metric import Metric
from bench_core.errors import ContractError, start_of
from bench_core.play import loop
from bench_core.play.blocks import Checked, Stream, checked_reward
from bench_core.play.position import AGENT, DECISION, ENVIRONMENT, FIRST_METRIC, STAGE


def play_through(
    environment: Environment,
    agent: Any,
    metrics: Sequence[Metric],
    position: Integers,
    *,
    watching: int = 0,
    size: int = 0,
) -> Floats | None:
    """One agent by itself. Returns its watched numbers."""
    with Player(environment, agent, metrics, position, watching) as player:
        for checked in Stream(environment, position, size):
            player.meet(checked)
    return player.watched


class Player:
    """`watching` numbers are kept at each checkpoint. From the decision `handover` on, a compiled
    agent is interpreted, so that an error there has a line."""

    def __init__(
        self,
        environment: Environment,
        agent: Any,
        metrics: Sequence[Metric],
        position: Integers,
        watching: int = 0,
        handover: int = -1,
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        self.agent, self.metrics, task = agent, metrics, environment.task
        shape = (watching, task.users, len(task.checkpoints)) if watching else None
        self.watched = np.full(shape, np.nan) if shape else None
        self._environment, self._position, self._handover = environment, position, handover
        self._methods, self._residence = agent, ExitStack()
        self._native: Callable[..., None] | None = None
        self._clock, self.seconds = clock, 0.0  # the time of the loop alone
        hearing = [metric for metric in metrics if hasattr(metric, "note_restarts")]
        self._hearing: list[Any] = hearing if callable(getattr(agent, "restarted", None)) else []

    def __enter__(self) -> Self:
        if runs_compiled(type(self.agent)):
            from bench_core.play.compiled_loop import CompiledAgent

            task, watching = self._environment.task, self.watched is not None
            with ExitStack() as residence:
                resident = CompiledAgent(self.agent, task, watching, bool(self._hearing))
                residence.enter_context(resident)
                if reacts(self._environment):
                    self._methods = resident.methods()
                else:
                    self._native = resident.loop()
                self._residence = residence.pop_all()
        return self

    def __exit__(self, *failure: Any) -> None:
        self._residence.__exit__(*failure)

    def meet(self, checked: Checked) -> None:
        position, start = self._position, 0
        actions = np.empty(len(checked.places), np.int64)
        restarts = np.zeros(checked.block.rewards.shape, bool) if self._hearing else None
        position[STAGE], began = AGENT, self._clock()
        if self._handover >= 0 and self._handover in checked.places:
            start = int(np.argmax(checked.places == self._handover))
            self._play(checked, actions, restarts, slice(start))
            self._residence.close()
            self._methods, self._native = self.agent, None
        block = self._play(checked, actions, restarts, slice(start, None) if start else None)
        self.seconds += self._clock() - began
        actions.flags.writeable, position[DECISION] = False, -1
        for index, metric in enumerate(self.metrics):
            position[STAGE] = FIRST_METRIC + index
            metric.update(block, actions)
            if restarts is not None and metric in self._hearing:
                _note_restarts(metric, block, actions, restarts)

    def _play(
        self, checked: Checked, actions: Integers, restarts: Booleans | None, rows: slice | None
    ) -> Block:
        """Returns the block as the metrics should see it."""
        block = checked.block
        arrays = block.users, block.contexts, block.rewards, checked.places, checked.marks, actions
        arrays = cast(Any, [array[rows] for array in arrays]) if rows else arrays
        restarts = restarts[rows] if rows and restarts is not None else restarts
        try:
            if self._native:
                self._native(*arrays, self.watched, restarts, self._position)
                return block
            users, contexts, rewards, places, marks, actions = arrays
            # The agent may keep a context, and the environment may reuse its buffer.
            contexts = contexts.copy()
            contexts.flags.writeable = False
            # Memory views give Python's own numbers, and faster than arrays give theirs.
            reaction = reacts(self._environment) and _Reaction(self._environment, self._position)
            loop.play(
                self._methods,
                users.data,
                contexts,
                reaction or rewards.data,
                places.data,
                marks.data,
                actions.data,
                self.watched,
                restarts,
                self._position.data,
            )
        except (loop.InvalidAction, NotAnInteger) as error:
            raise ContractError(
                f"act returned {_shown(error.args[0])}, not an integer in "
                f"range({self._environment.task.actions}){start_of(self.agent.act)}"
            ) from None
        return replace(block, rewards=reaction.rewards) if reaction else block


def _note_restarts(metric: Any, block: Block, actions: Integers, restarted: Booleans) -> None:
    """Every metric gets a code for each row. One that names `restarted` gets the mask too."""
    count, played = restarted.sum(axis=1), restarted[np.arange(len(actions)), actions]
    codes = np.select(
        [count == 0, count == restarted.shape[1], played & (count == 1)], [0, 2, 1], 3
    )
    if "restarted" in inspect.signature(metric.note_restarts).parameters:
        metric.note_restarts(block, actions, codes, restarted=restarted)
    else:
        metric.note_restarts(block, actions, codes)


class _Reaction:
    """Stands in for a block's rewards, and asks the environment for the one that is read."""

    def __init__(self, environment: Environment, position: Integers) -> None:
        self._environment, self._position = environment, position
        self.shape = (1, environment.task.actions)
        self.rewards = np.full(self.shape, np.nan)

    def __getitem__(self, index: tuple[int, int]) -> float:
        self._position[STAGE] = ENVIRONMENT
        reward = checked_reward(self._environment.react(index[1]), self._environment.task)
        self._position[STAGE] = AGENT
        self.rewards[index] = reward
        return reward


def _shown(value: Any) -> str:
    return " ".join(repr(value).split())[:60]
