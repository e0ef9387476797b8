"""The state behind a `Policy`: its agent, and the decisions that wait for their rewards."""

import copy
from typing import Any

import numpy as np

from bench_core.compiler.decorators import runs_compiled
from bench_core.compiler.primitives import NotAnInteger, as_integer
from bench_core.contracts.arrays import Booleans, Floats
from bench_core.contracts.task import Task
from bench_core.errors import ContractError
from bench_core.play.agent_methods import calls_for


class Engine:
    """The core of a `Policy`: it calls the agent's `act` and `learn` as a benchmark run does, and
    keeps the decisions that await a reward. Arguments must have been checked, and arrays must be
    read-only and C-contiguous.

    Attributes:
        decisions: How many have been made, which is also the id of the next one.
        pending: The user, the context and the action of each open decision, by its id.
        latest: Each user's latest context.
    """

    def __init__(
        self,
        agent: Any,
        task: Task,
        rng: np.random.Generator,
        explore: float,
        default_reward: float | None,
    ) -> None:
        self._agent, self._task, self._rng = agent, task, rng
        self._explore, self._default_reward = explore, default_reward
        self.decisions = 0
        self.pending: dict[int, tuple[int, Floats, int]] = {}
        self.latest: dict[int, Floats] = {}
        self._start()

    def _start(self) -> None:
        self._calls, self._methods = calls_for(self._agent, self._task), self._agent
        self._all_actions = np.ones(self._task.actions, bool)
        self._all_actions.flags.writeable = False
        self._compiled: Any = None
        if runs_compiled(type(self._agent)):
            from bench_core.play.compiled_loop import CompiledAgent

            self._compiled = CompiledAgent(self._agent, self._task, self._calls).__enter__()
            self._methods = self._compiled.methods()

    def choose(
        self, user: int, context: Floats, available: Booleans | None, logged: int | None = None
    ) -> tuple[int, int, float]:
        """Make one decision. Return the action that the agent proposed, the action that is played
        after any exploration, and the probability of playing it given that proposal.

        While a log is being replayed, the `logged` action is played in any case.
        """
        overdue = self.decisions - 1 - self._task.longest_delay
        if overdue in self.pending:
            if self._default_reward is None:
                del self.pending[overdue]
            else:
                self.learn(overdue, self._default_reward)

        action = proposed = self._proposal(user, context, available)
        count = self._task.actions if available is None else int(np.count_nonzero(available))
        if self._explore and (draw := self._rng.random()) < self._explore:
            # Below `explore`, the draw is still uniform, so it also picks the action.
            action = min(int(draw / self._explore * count), count - 1)
            if available is not None:
                action = int(np.flatnonzero(available)[action])
        if logged is not None:
            action = logged
        if action == proposed:
            propensity = 1 - self._explore * (count - 1) / count
        else:
            propensity = self._explore / count

        self.pending[self.decisions] = user, context, action
        self.latest[user] = context
        self.decisions += 1
        return proposed, action, propensity

    def learn(self, decision: int, reward: float) -> None:
        user, context, action = self.pending.pop(decision)
        if self._calls.with_age:
            self._methods.learn(user, context, action, reward, age=self.decisions - 1 - decision)

    def _proposal(self, user: int, context: Floats, available: Booleans | None) -> int:
        if self._calls.with_available:
            mask = self._all_actions if available is None else available
            returned = self._methods.act(user, context, available=mask)
        else:
            returned = self._methods.act(user, context)
        try:
            action = as_integer(returned)
        except NotAnInteger:
            action = -1
        if not 0 <= action < self._task.actions:
            count = self._task.actions
            raise ContractError(f"act returned {returned!r}, not an integer in range({count})")
        if available is not None and not available[action]:
            raise ContractError(f"act returned {action}, which is not available")
        return action

    def __getstate__(self) -> dict[str, Any]:
        """Return the state to pickle or copy. Compiled code holds a compiled agent's fields, so
        they are first written back to the Python object."""
        if self._compiled:
            # Leaving as after a failure skips the check for changed globals, which is for runs.
            self._compiled.__exit__(True)
        try:
            state = {k: v for k, v in vars(self).items() if k not in ("_compiled", "_methods")}
            return copy.deepcopy(state)
        finally:
            self._start()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for _, context, _ in self.pending.values():
            context.flags.writeable = False
        self._start()
