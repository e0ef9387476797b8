"""D-LinUCB, which discounts old rewards."""

import math
from typing import ClassVar

from numpy.random import Generator

from bench_baselines.parameters import DISCOUNTS, Discount, NotNegative, Positive
from bench_core import Floats, Task, compiled
from bench_linear.base_agents import (
    EXPLORATION,
    RIDGES,
    ForgettingLinUCB,
    forgetting_rate,
)


@compiled
class DLinUCB(ForgettingLinUCB):
    """D-LinUCB: LinUCB on discounted least squares.

    A reward that is s steps old has the weight w = γˢ in the regression. An action's score is
    xᵀθ̂ + β√(xᵀV⁻¹ṼV⁻¹x), with V = λI + Σwxxᵀ and Ṽ = λI + Σw²xxᵀ. Ṽ follows the paper's
    definition, and not its code.

    A late reward is discounted from its play, and not from its arrival. If some rewards never
    arrive, the discount slows down, so that the memory holds as many rewards as usual. While
    rewards are pending, the widths count each action from the time of its play.

    Russac, Vernade and Cappé, "Weighted Linear Bandits for Non-Stationary Environments" (2019).

    Example:
        The better of two actions changes after 50 steps, and the agent follows.

        >>> import numpy as np
        >>> task = Task(actions=2, features=2, horizon=100, per_action=True)
        >>> agent = DLinUCB(task, np.random.default_rng(0), discount=0.9, exploration=0.1)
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
        discount: γ; by default 1 − (budget / dT)^⅔. The agent remembers about 1 / (1 − γ) steps,
            so lower it for faster drift. With 1, the agent never forgets.
        ridge: λ, which shrinks θ towards 0. Raise it if there are many noisy features, and lower
            it if the features are much smaller than 1.
        confidence: δ, the probability that the confidence bounds fail. A smaller δ widens them a
            little. It seldom needs changing.
        exploration: A factor on β. The paper's β is cautious, so values of 0.03 to 0.3 often do
            better.
    """

    name = "d-linucb"
    tuning: ClassVar = {"discount": DISCOUNTS, "exploration": EXPLORATION, "ridge": RIDGES}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        budget: Positive = 4.0,
        discount: Discount | None = None,
        ridge: Positive = 0.1,
        confidence: Discount = 0.01,
        exploration: NotNegative = 1.0,
    ) -> None:
        super().__init__(task, rng, ridge, exploration, squared=True)
        self.discount = float(discount or 1 - forgetting_rate(task, budget))
        self.play_discount = self.discount
        self.confidence_term = 2 * math.log(1 / confidence)
        self.squared_weights = 0.0  # the sum of the rewards' squared weights

    def radius(self) -> float:
        return self.confidence_term + self.features * math.log(
            1 + self.squared_weights / (self.features * self.ridge)
        )

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        fade, weight = self.add(context, action, reward, self.discount, age)
        self.squared_weights = fade * fade * self.squared_weights + weight * weight
