"""Rexp3, which is Exp3 restarted at fixed intervals.

This is its default tuning for the sinusoid problem of its paper:

>>> agent = Rexp3(Task(actions=2, horizon=5000), np.random.default_rng(0), budget=3)
>>> agent.period, round(agent.exp3.exploration, 4)
(157, 0.0717)
"""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from bench_baselines.parameters import Count, Discount, Positive, spanning
from bench_core import Agent, Booleans, Floats, Task, compiled
from bench_switching.exp3s import Exp3S


def exp3(task: Task, rng: Generator, exploration: float | None = None) -> Exp3S:
    """Return a plain Exp3 agent. Its exploration rate defaults to Auer's value for the horizon."""
    hardness = task.actions * math.log(max(task.actions, 2))
    tuned = min(1.0, math.sqrt(hardness / ((math.e - 1) * task.horizon)))
    return Exp3S(task, rng, exploration=exploration or tuned, sharing=0.0)


@compiled
class Rexp3(Agent):
    """Rexp3 for each user: Exp3, with its weights reset every Δ steps.

    It is made for means that drift, by no more than a known variation budget in all. Besbes, Gur
    and Zeevi, "Stochastic Multi-Armed-Bandit Problem with Non-stationary Rewards" (2014).

    Under delay, the weights are reset once Δ rewards have been received. A reward that arrives
    after a reset is ignored if its decision is older than the newest decision learned from before
    the reset. In other respects, the agent treats late rewards and unavailable actions as `exp3s`
    does.

    Example:
        >>> import numpy as np
        >>> from bench_core import Task
        >>> task, rng = Task(actions=2, horizon=400), np.random.default_rng(0)
        >>> agent = Rexp3(task, rng, period=100)
        >>> played = []
        >>> for paying in [0] * 200 + [1] * 200:  # the action that pays changes half way
        ...     played.append(agent.act(0, None))
        ...     agent.learn(0, None, played[-1], float(played[-1] == paying))
        >>> played[-100:].count(1)
        84

    Args:
        budget: V, the total distance that the means are expected to move in the horizon T. It sets
            only the default period. Raise it for faster drift.
        period: Δ; by default ⌈(K ln K)^⅓ (T/V)^⅔⌉, for K actions. A longer period learns more
            between resets, and follows drift later.
        exploration: γ, both the share of uniform play and the learning rate; by default min(1, √(K
            ln K / ((e − 1)Δ))). Raise it to learn faster within a period.
    """

    name = "rexp3"
    needs = ("bounded-rewards",)
    tuning: ClassVar = {"period": spanning(20, 40_000), "exploration": spanning(0.01, 1)}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        budget: Positive = 4.0,
        period: Count | None = None,
        exploration: Discount | None = None,
    ) -> None:
        hardness = task.actions * math.log(task.actions)
        tuned = hardness ** (1 / 3) * (task.horizon / budget) ** (2 / 3)
        self.period = max(1, math.ceil(min(period or tuned, task.horizon)))
        self.exp3 = exp3(replace(task, horizon=self.period), rng, exploration)
        self.rewards_in_period = np.zeros(task.users, np.int64)
        # Decisions are numbered from 1, over all users.
        self.decisions, self.has_waited = 0, False
        self.newest_told = np.zeros(task.users, np.int64)
        self.period_start = np.zeros(task.users, np.int64)

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        self.decisions += 1
        return self.exp3.act(user, context, available)

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        if age > 0:
            self.has_waited = True
        if self.has_waited:
            # The reset waits for the next reward, so that no batch is played on blank weights.
            self.restart_if_due(user)
            if self.decisions - age < self.period_start[user]:
                return
        self.newest_told[user] = max(self.newest_told[user], self.decisions - age)
        self.exp3.learn(user, context, action, reward, age)
        self.rewards_in_period[user] += 1
        if not self.has_waited:
            self.restart_if_due(user)

    def restart_if_due(self, user: int) -> None:
        if self.rewards_in_period[user] == self.period:
            self.exp3.weights[user] = 1 / self.exp3.actions
            self.rewards_in_period[user], self.period_start[user] = 0, self.newest_told[user]
