"""What the linear agents that forget share. All users share the model, so time here counts all
their decisions.

With a context for each action, one θ serves all actions. With a shared one, each has its own.
"""

import math

import numpy as np
from numpy.random import Generator

from bench_baselines import best_of
from bench_baselines.parameters import spanning
from bench_core import Agent, Floats, Task, compiled
from bench_linear.cholesky_ridge import CholeskyRidge

EXPLORATION, RIDGES = spanning(0.003, 3), spanning(0.003, 30)

# The radii of the proofs are ten times as large, which on rewards of 0 or 1 is near to chance.
_BOUNDED_BETA = 0.5


def forgetting_rate(task: Task, budget: float) -> float:
    """1 − γ, which is also 1/τ."""
    return float(min(0.5, (budget / (task.features * task.horizon * task.users)) ** (2 / 3)))


def model_count(task: Task) -> int:
    """They share the steps, so a memory must be this many times as long as for one."""
    return 1 if task.per_action else task.actions


def default_exploration(task: Task, ridge: float, radius: float) -> float:
    """The factor on β, given the B of a full memory."""
    return 1.0 if task.rewards == "real" else _BOUNDED_BETA / (math.sqrt(ridge) + math.sqrt(radius))


class ForgettingLinearAgent(Agent):
    needs = ("context",)

    def __init__(self, task: Task, rng: Generator, ridge: float, squared: bool = False) -> None:
        self.rng, self.features, self.per_action = rng, task.features, task.per_action
        self.model = CholeskyRidge(model_count(task), task.features, ridge, squared)
        self.scores = np.zeros(task.actions)

    def model_of(self, action: int) -> int:
        return 0 if self.per_action else action

    def add(self, context: Floats, action: int, reward: float, discount: float) -> None:
        self.model.fade(discount)
        self.model.add(self.model_of(action), features_of(context, action), reward, 1.0)


class ForgettingLinUCB(ForgettingLinearAgent):
    def __init__(
        self, task: Task, rng: Generator, ridge: float, exploration: float, squared: bool
    ) -> None:
        super().__init__(task, rng, ridge, squared)
        self.ridge, self.exploration = float(ridge), float(exploration)

    def radius(self) -> float:
        """B, in β = √λ + √B."""
        raise NotImplementedError

    def act(self, user: int, context: Floats) -> int:
        beta = self.exploration * (math.sqrt(self.ridge) + math.sqrt(self.radius()))
        for action in range(self.scores.size):
            mean, width = self.model.estimate(self.model_of(action), features_of(context, action))
            self.scores[action] = mean + beta * width
        return best_of(self.scores, self.rng)


@compiled
def features_of(context: Floats, action: int) -> Floats:
    if context.ndim == 1:
        return context
    row: Floats = context[action]
    return row
