"""An index policy that starts afresh: when a detector says so, or when an oracle knows it."""

from typing import Protocol

import numpy as np
from numpy.random import Generator

from bench_baselines import Index, Indexed, KLIndex, below
from bench_core import Booleans, Floats, Integers, Task, compiled


class Detector(Protocol):
    def alarm(self, user: int, action: int, count: int, reward: float) -> bool: ...


@compiled
class Restarting(Indexed):
    """Any detector round any index rule.

    A share `exploration` of the steps is spread over all actions, so that a change in one that
    the index neglects is seen too: in turn if `regular`, and otherwise at random.
    """

    needs = ("bounded-rewards",)

    def __init__(
        self,
        task: Task,
        rng: Generator,
        index: Index,
        detector: Detector,
        *,
        exploration: float,
        regular: bool,
        restart_all: bool,
    ) -> None:
        super().__init__(task, index)
        self.rng, self.detector, self.restart_all = rng, detector, restart_all
        exploration = min(float(exploration), 1.0)
        self.chance = 0.0 if regular else exploration
        self.period = int(min(task.actions / exploration, 2**62)) if regular and exploration else 0
        self.order = rng.permutation(task.actions)  # so that no action is always first
        self.phase, self.alarmed = np.zeros(task.users, np.int64), -1  # -1, or the action

    def act(self, user: int, context: Floats) -> int:
        if self.period > 0 and self.phase[user] < self.actions:
            return int(self.order[self.phase[user]])
        if self.chance > 0 and self.rng.random() < self.chance:
            return below(self.actions, self.rng)
        return self.indexed_choice(user)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        self.record(user, action, reward)
        self.phase[user] = 0 if self.phase[user] + 1 >= self.period else self.phase[user] + 1
        self.alarmed = -1
        if self.detector.alarm(user, action, int(self.pulls[user, action]), reward):
            self.alarmed = action
            for each in range(self.actions):
                if self.restart_all or each == action:
                    self.forget(user, each)
            if self.restart_all:
                self.phase[user] = 0

    def restarted(self, user: int, action: int) -> bool:
        return self.alarmed == action or (self.restart_all and self.alarmed >= 0)


@compiled
class OracleRestart(Indexed):
    """klUCB that is told the changes, and restarts the actions whose means have changed.

    The yardstick of Besson and Kaufmann, "The Generalized Likelihood Ratio Test meets klUCB"
    (2019).
    """

    name = "oracle-restart"
    needs = ("bounded-rewards",)
    told = ("breaks", "changed_actions")

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        breaks: Integers,
        changed_actions: Booleans,
    ) -> None:
        super().__init__(task, KLIndex(task.actions, rng))
        self.breaks, self.changed = np.append(breaks, -1), changed_actions
        self.steps, self.passed = np.zeros(task.users, np.int64), np.zeros(task.users, np.int64)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        self.record(user, action, reward)
        self.steps[user] += 1
        if self.steps[user] == self.breaks[self.passed[user]]:
            for each in range(self.actions):
                if self.changed[self.passed[user], each]:
                    self.forget(user, each)
            self.passed[user] += 1
