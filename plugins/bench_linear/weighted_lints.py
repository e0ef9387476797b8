"""Linear Thompson sampling that discounts old rewards."""

from typing import ClassVar

import numpy as np
from numpy.random import Generator

from bench_baselines import best_of, is_available
from bench_baselines.parameters import DISCOUNTS, Discount, NotNegative, Positive, spanning
from bench_core import Booleans, Floats, Task, compiled
from bench_linear.base_agents import (
    RIDGES,
    ForgettingLinearAgent,
    features_of,
    forgetting_rate,
    model_count,
)


@compiled
class WeightedLinTS(ForgettingLinearAgent):
    """Linear Thompson sampling on discounted least squares.

    At each step it draws θ̃ from N(θ̂, v²V⁻¹), and plays the action with the highest xᵀθ̃. A reward
    that is s steps old has the weight γˢ in the regression.

    A late reward is discounted from its play, and not from its arrival. If some rewards never
    arrive, the discount slows down, so that the memory holds as many rewards as usual.

    This form is ours. It puts the sampler of Agrawal and Goyal, "Thompson Sampling for Contextual
    Bandits with Linear Payoffs" (2013), on the regression of `weighted-linucb`.

    Example:
        One θ̃ serves all the actions of a step, so the scores are linear in the features.

        >>> task = Task(actions=2, features=1, horizon=9, per_action=True)
        >>> agent = WeightedLinTS(task, np.random.default_rng(0))
        >>> _ = agent.act(0, np.array([[1.0], [2.0]]))
        >>> float(agent.scores[1] / agent.scores[0])
        2.0

    Args:
        budget: The total distance that θ is expected to move. It only sets the default
            discount. Raise it for faster drift.
        discount: γ; by default 1 − (budget / dT)^⅔. With a shared context, the default 1 − γ is
            divided by the number of actions. Lower γ for faster drift.
        ridge: λ, which shrinks θ towards 0. Raise it if there are many noisy features, and lower
            it if the features are much smaller than 1.
        exploration: v, which scales the posterior's standard deviation. By default it is 1 for
            real rewards and 0.2 for bounded ones. Raise it for noisier rewards.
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
        default = 1.0 if task.rewards == "real" else 0.2
        self.exploration = default if exploration is None else float(exploration)
        self.normals = np.zeros(task.features if task.per_action else 0)

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        self.clock.count_decision()
        for feature in range(self.normals.size):
            self.normals[feature] = self.rng.standard_normal()
        for action in range(self.scores.size):
            if not is_available(action, available):
                continue
            mean, width = self.model.estimate(self.model_of(action), features_of(context, action))
            if self.per_action:
                deviation = self.model.project(0, features_of(context, action), self.normals)
            else:  # each action has its own θ̃, so its score can be drawn directly
                deviation = width * self.rng.standard_normal()
            self.scores[action] = mean + self.exploration * deviation
        return best_of(self.scores, self.rng, available)

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        self.add(context, action, reward, self.discount, age)
