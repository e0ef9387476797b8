"""Inverse gap weighting, over any predictions of the rewards.

>>> import numpy as np
>>> chances = np.array([0.9, 0.5, 0.1])
>>> inverse_gap_weighting(chances, 0, 10.0)
>>> (77 * chances).round(6).tolist()
[59.0, 11.0, 7.0]
"""

import math
from typing import ClassVar

from numpy.random import Generator

from bench_baselines import best_of, draw
from bench_baselines.parameters import DISCOUNTS, Discount, Positive, spanning
from bench_core import Floats, Task, compiled
from bench_linear.base import (
    RIDGES,
    ForgettingLinearAgent,
    features_of,
    forgetting_rate,
    model_count,
)


@compiled
def inverse_gap_weighting(scores: Floats, best: int, greed: float) -> None:
    """Turns predictions into chances."""
    top, rest = scores[best], 0.0
    for action in range(scores.size):
        scores[action] = (
            0.0 if action == best else 1 / (scores.size + greed * (top - scores[action]))
        )
        rest += scores[action]
    scores[best] = 1 - rest


@compiled
class SquareCB(ForgettingLinearAgent):
    """SquareCB: plays each action but the best-looking with the chance 1/(K + γ · its gap).

    Foster and Rakhlin, "Beyond UCB: Optimal and Efficient Contextual Bandits with Regression
    Oracles" (2020), with Vowpal Wabbit's γ = 10√t. For drift, our regressor is a ridge regression
    that forgets, and t is the weight in its memory.

    Args:
        budget: The total distance that θ is expected to move.
        discount: The regressor's; by default 1 − (budget / dT)^⅔. With a shared context, what is
            forgotten is divided by the number of actions. With 1, it is the stationary SquareCB.
        ridge: λ.
        greed: γ/√t. The default suits rewards of about 1.
    """

    name = "squarecb"
    tuning: ClassVar = {"discount": DISCOUNTS, "greed": spanning(0.3, 3000), "ridge": RIDGES}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        budget: Positive = 4.0,
        discount: Discount | None = None,
        ridge: Positive = 1.0,
        greed: Positive = 10.0,
    ) -> None:
        super().__init__(task, rng, ridge)
        self.discount = float(discount or 1 - forgetting_rate(task, budget) / model_count(task))
        self.greed, self.mass = float(greed), 0.0

    def act(self, user: int, context: Floats) -> int:
        for action in range(self.scores.size):
            self.scores[action] = self.model.estimate(
                self.model_of(action), features_of(context, action)
            )[0]
        inverse_gap_weighting(
            self.scores, best_of(self.scores, self.rng), self.greed * math.sqrt(self.mass)
        )
        return draw(self.scores, self.rng)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        self.add(context, action, reward, self.discount)
        self.mass = self.discount * self.mass + 1
