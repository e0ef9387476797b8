"""SquareCB, which explores by inverse gap weighting."""

import math
from typing import ClassVar

from numpy.random import Generator

from bench_baselines import best_of, draw, is_available
from bench_baselines.parameters import DISCOUNTS, Discount, Positive, spanning
from bench_core import Booleans, Floats, Task, compiled
from bench_linear.base_agents import (
    RIDGES,
    ForgettingLinearAgent,
    features_of,
    forgetting_rate,
    model_count,
)


@compiled
def inverse_gap_weighting(
    scores: Floats, best: int, greed: float, available: Booleans | None = None
) -> None:
    """Replace the predicted rewards in `scores` by the probabilities of playing each action.

    >>> import numpy as np
    >>> scores = np.array([0.9, 0.5, 0.1])
    >>> inverse_gap_weighting(scores, 0, 10.0)
    >>> (77 * scores).round(6).tolist()
    [59.0, 11.0, 7.0]
    """
    count = 0
    for action in range(scores.size):
        if is_available(action, available):
            count += 1
    top, others = scores[best], 0.0
    for action in range(scores.size):
        if not is_available(action, available):
            scores[action] = 0.0
        elif action != best:
            scores[action] = 1 / (count + greed * (top - scores[action]))
            others += scores[action]
    scores[best] = 1 - others


@compiled
class SquareCB(ForgettingLinearAgent):
    """SquareCB: plays an action less often the further its predicted reward is from the best.

    Each of the K actions, except the one predicted to be best, is played with the probability
    1 / (K + γ·gap), where the gap is its distance from the best prediction. The best action gets
    the remaining probability. We take γ = 10√t, as Vowpal Wabbit does. To follow drift, our
    regressor is a discounted ridge regression, and t is the total weight of its rewards.

    A late reward is discounted from its play, and not from its arrival. If some rewards never
    arrive, the discount slows down, so that the memory holds as many rewards as usual. With
    changing actions, K counts those that are available.

    Foster and Rakhlin, "Beyond UCB: Optimal and Efficient Contextual Bandits with Regression
    Oracles" (2020).

    Example:
        The better of two actions changes after 50 steps, and the agent follows.

        >>> import numpy as np
        >>> task = Task(actions=2, features=2, horizon=100, per_action=True)
        >>> agent = SquareCB(task, np.random.default_rng(0), discount=0.9)
        >>> context, right = np.eye(2), []
        >>> for best in [0] * 50 + [1] * 50:
        ...     action = agent.act(0, context)
        ...     agent.learn(0, context, action, float(action == best))
        ...     right.append(action == best)
        >>> sum(right[-20:]) >= 15
        True

    Args:
        budget: The total distance that θ is expected to move. It only sets the default
            discount. Raise it for faster drift.
        discount: The regression's discount; by default 1 − (budget / dT)^⅔. With a shared context,
            the default 1 − discount is divided by the number of actions. Lower it for faster
            drift. With 1, the agent is the stationary SquareCB.
        ridge: λ, which shrinks θ towards 0. Raise it if there are many noisy features, and lower
            it if the features are much smaller than 1.
        greed: γ/√t. Raise it to explore less. The default suits rewards of about 1.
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
        self.greed, self.total_weight = float(greed), 0.0

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        self.clock.count_decision()
        for action in range(self.scores.size):
            if is_available(action, available):
                mean, _ = self.model.estimate(self.model_of(action), features_of(context, action))
                self.scores[action] = mean
        best = best_of(self.scores, self.rng, available)
        greed = self.greed * math.sqrt(self.total_weight)
        inverse_gap_weighting(self.scores, best, greed, available)
        return draw(self.scores, self.rng)

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        fade, weight = self.add(context, action, reward, self.discount, age)
        self.total_weight = fade * self.total_weight + weight
