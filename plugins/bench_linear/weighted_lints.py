"""Linear Thompson sampling that forgets.

One θ̃ serves all the actions of a step, so scores stay linear in the features:

>>> task = Task(actions=2, features=1, horizon=9, per_action=True)
>>> agent = WeightedLinTS(task, np.random.default_rng(0))
>>> _ = agent.act(0, np.array([[1.0], [2.0]]))
>>> float(agent.scores[1] / agent.scores[0])
2.0
"""

from typing import ClassVar

import numpy as np
from numpy.random import Generator

from bench_baselines import best_of
from bench_baselines.parameters import DISCOUNTS, Discount, NotNegative, Positive, spanning
from bench_core import Floats, Task, compiled
from bench_linear.base import (
    RIDGES,
    ForgettingLinearAgent,
    features_of,
    forgetting_rate,
    model_count,
)


@compiled
class WeightedLinTS(ForgettingLinearAgent):
    """Linear Thompson sampling on discounted least squares: it draws θ̃ from N(θ̂, v²V⁻¹).

    This form is ours: Agrawal and Goyal's sampler (2013) on the regression of `weighted-linucb`.

    Args:
        budget: The total distance that θ is expected to move.
        discount: γ; by default 1 − (budget / dT)^⅔. With a shared context, 1 − γ is divided by the
            number of actions.
        ridge: λ.
        exploration: v; by default 1, or 0.2 for bounded rewards.
    """

    name = "weighted-lints"
    tuning: ClassVar = {"discount": DISCOUNTS, "exploration": spanning(0.005, 5), "ridge": RIDGES}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        budget: Positive = 4.0,
        discount: Discount | None = None,
        ridge: Positive = 1.0,
        exploration: NotNegative | None = None,
    ) -> None:
        super().__init__(task, rng, ridge)
        self.discount = float(discount or 1 - forgetting_rate(task, budget) / model_count(task))
        usual = 1.0 if task.rewards == "real" else 0.2
        self.exploration = usual if exploration is None else float(exploration)
        self.normals = np.zeros(task.features if task.per_action else 0)

    def act(self, user: int, context: Floats) -> int:
        for feature in range(self.normals.size):
            self.normals[feature] = self.rng.standard_normal()
        for action in range(self.scores.size):
            mean, width = self.model.estimate(self.model_of(action), features_of(context, action))
            if self.per_action:
                luck = self.model.project(0, features_of(context, action), self.normals)
            else:  # each action has a θ̃ of its own, and this is the law of its score
                luck = width * self.rng.standard_normal()
            self.scores[action] = mean + self.exploration * luck
        return best_of(self.scores, self.rng)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        self.add(context, action, reward, self.discount)
