import math
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt
from numpy.random import Generator
from numpy.typing import NDArray

from bench_baselines.choosing import best_of
from bench_baselines.ridge import Ridge
from bench_core import Agent, Task, compiled


class _Linear(Agent):
    needs = ("shared-context",)

    def __init__(self, task: Task, rng: Generator, exploration: float, ridge: float) -> None:
        self.rng, self.exploration = rng, float(exploration)
        self.model = Ridge(task, ridge)
        self.scores = np.zeros(task.actions)

    def learn(self, user: int, context: NDArray[np.float64], action: int, reward: float) -> None:
        self.model.learn(context, action, reward)


@compiled
class LinUCB(_Linear):
    """Disjoint LinUCB, with one model for all users.

    Li, Chu, Langford and Schapire, "A Contextual-Bandit Approach to Personalized News Article
    Recommendation" (2010).

    Args:
        exploration: α, the weight of the bonus √(xᵀA⁻¹x).
        ridge: λ; A starts as λI.
    """

    name = "linucb"

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        exploration: Annotated[float, Ge(0)] = 1.0,
        ridge: Annotated[float, Gt(0)] = 1.0,
    ) -> None:
        super().__init__(task, rng, exploration, ridge)

    def act(self, user: int, context: NDArray[np.float64]) -> int:
        self.model.predict(context)
        for action in range(self.scores.size):
            width = self.exploration * math.sqrt(self.model.variance(action))
            self.scores[action] = self.model.means[action] + width
        return best_of(self.scores, self.rng)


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

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        exploration: Annotated[float, Ge(0)] = 0.2,
        ridge: Annotated[float, Gt(0)] = 1.0,
    ) -> None:
        super().__init__(task, rng, exploration, ridge)

    def act(self, user: int, context: NDArray[np.float64]) -> int:
        self.model.predict(context)
        for action in range(self.scores.size):
            width = self.exploration * math.sqrt(self.model.variance(action))
            self.scores[action] = self.model.means[action] + width * self.rng.standard_normal()
        return best_of(self.scores, self.rng)
