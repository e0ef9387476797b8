import math
from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge, Gt
from numpy.random import Generator

from bench_baselines.choosing import best_of
from bench_baselines.ridge import RecursiveRidge
from bench_core import Agent, Floats, Task, compiled


class _Linear(Agent):
    tuning: ClassVar = {
        "exploration": {"low": 0.01, "high": 30, "log": True},
        "ridge": {"low": 0.001, "high": 100, "log": True},
    }

    def __init__(self, task: Task, rng: Generator, exploration: float, ridge: float) -> None:
        self.rng, self.exploration = rng, float(exploration)
        self.model = RecursiveRidge(replace(task, actions=1) if task.per_action else task, ridge)
        self.scores = np.zeros(task.actions)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        if context.ndim == 1:
            self.model.learn(context, action, reward)
        else:
            self.model.learn(context[action], 0, reward)


@compiled
class LinUCB(_Linear):
    """Disjoint LinUCB, with one model for all users.

    With a context for each action, one θ serves all actions. Li, Chu, Langford and Schapire,
    "A Contextual-Bandit Approach to Personalized News Article Recommendation" (2010).

    Args:
        exploration: α, the weight of the bonus √(xᵀA⁻¹x).
        ridge: λ; A starts as λI.
    """

    name = "linucb"
    needs = ("context",)

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        exploration: Annotated[float, Ge(0)] = 1.0,
        ridge: Annotated[float, Gt(0)] = 1.0,
    ) -> None:
        super().__init__(task, rng, exploration, ridge)

    def act(self, user: int, context: Floats) -> int:
        if context.ndim == 1:
            self.model.predict(context)
            for action in range(self.scores.size):
                self.scores[action] = self.bound(action)
        else:
            for action in range(self.scores.size):
                self.model.predict(context[action])
                self.scores[action] = self.bound(0)
        return best_of(self.scores, self.rng)

    def highest_index(self, user: int, context: Floats) -> float:
        return float(self.scores.max())

    def bound(self, model: int) -> float:
        width = self.exploration * math.sqrt(self.model.variances[model])
        return float(self.model.means[model] + width)


@compiled
class LinTS(_Linear):
    """Disjoint linear Thompson sampling, with one model for all users.

    Each score is drawn from N(xᵀθ, v²·xᵀA⁻¹x), which is the law of xᵀθ̃ for a sampled θ̃.
    Agrawal and Goyal, "Thompson Sampling for Contextual Bandits with Linear Payoffs" (2013).

    Args:
        exploration: v, the scale of the posterior.
        ridge: λ; A starts as λI.
    """

    name = "lints"
    needs = ("shared-context",)

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        exploration: Annotated[float, Ge(0)] = 0.2,
        ridge: Annotated[float, Gt(0)] = 1.0,
    ) -> None:
        super().__init__(task, rng, exploration, ridge)

    def act(self, user: int, context: Floats) -> int:
        self.model.predict(context)
        for action in range(self.scores.size):
            width = self.exploration * math.sqrt(self.model.variances[action])
            self.scores[action] = self.model.means[action] + width * self.rng.standard_normal()
        return best_of(self.scores, self.rng)
