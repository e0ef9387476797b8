import math
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge, Gt, Interval
from numpy.random import Generator

from bench_baselines import LinUCB, UpperBounds
from bench_combine.candidates import AllActions
from bench_combine.policy_selector import PolicySelector
from bench_combine.referee import CONTEXT, HISTORY
from bench_combine.tuning_spaces import CONTEXTUAL, RECENCY
from bench_core import Task, compiled


@compiled
class CorralMaster:
    """For each user, log-barrier mirror descent over the two policies, with rising step sizes."""

    def __init__(self, task: Task, rng: Generator, rate: float) -> None:
        self.rng, self.mixing = rng, 1 / task.horizon  # γ
        self.growth = math.exp(1 / math.log(max(task.horizon, 2)))  # β
        self.weights = np.full((task.users, 2), 0.5)  # p
        self.rates = np.full((task.users, 2), float(rate))  # η
        self.thresholds = np.full((task.users, 2), 4.0)  # ρ
        self.contextual_probability = np.full(task.users, 0.5)  # p̄[CONTEXT]

    def pick(self, user: int) -> int:
        return CONTEXT if self.rng.random() < self.contextual_probability[user] else HISTORY

    def chance(self, user: int, policy: int) -> float:
        return float(
            self.contextual_probability[user]
            if policy == CONTEXT
            else 1 - self.contextual_probability[user]
        )

    def learn(self, user: int, policy: int, reward: float) -> None:
        # With two policies, the normalising λ cancels, and the new p solves a quadratic.
        weights, other = self.weights[user], 1 - policy
        u, v = 1 / self.rates[user, policy], 1 / self.rates[user, other]
        c = u / weights[policy] - v / weights[other] + (1 - reward) / self.chance(user, policy)
        root = math.sqrt((c + v - u) ** 2 + 4 * u * v)
        if c >= 0:
            weights[policy] = 2 * u / (u + v + c + root)
            weights[other] = 1 - weights[policy]
        else:
            weights[other] = 2 * v / (u + v - c + root)
            weights[policy] = 1 - weights[other]
        self.contextual_probability[user] = (1 - self.mixing) * weights[CONTEXT] + self.mixing / 2
        for each in range(2):
            if 1 / self.chance(user, each) > self.thresholds[user, each]:
                self.thresholds[user, each] = 2 / self.chance(user, each)
                self.rates[user, each] *= self.growth


@compiled
class Corral(PolicySelector):
    """Corral in the referee's place, over the same LinUCB and recency-ucb.

    As under the referee, the chosen policy learns from the plain reward; only the master's loss
    is importance-weighted. Agarwal, Luo, Neyshabur and Schapire, "Corralling a Band of Bandit
    Algorithms" (2017).

    Args:
        rate: η, the master's first step size; by default √(2/T).
        context_exploration: α of LinUCB.
        ridge: λ of LinUCB.
        exploration: α_B of recency-ucb.
        forgetting: γ of recency-ucb.
    """

    name = "corral"
    tuning: ClassVar = {"rate": {"low": 0.001, "high": 10, "log": True}, **RECENCY, **CONTEXTUAL}
    needs = ("bounded-rewards", "shared-context")

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        rate: Annotated[float, Gt(0)] | None = None,
        context_exploration: Annotated[float, Ge(0)] = 1.0,
        ridge: Annotated[float, Gt(0)] = 1.0,
        exploration: Annotated[float, Ge(0)] = 1.0,
        forgetting: Annotated[float, Interval(gt=0, le=1)] = 0.1,
    ) -> None:
        super().__init__(
            task,
            CorralMaster(task, rng, rate or math.sqrt(2 / task.horizon)),
            LinUCB(task, rng, exploration=context_exploration, ridge=ridge),
            AllActions(task),
            UpperBounds(task, rng, exploration=exploration, forgetting=forgetting, scores="fresh"),
            train_on_all=False,
        )
