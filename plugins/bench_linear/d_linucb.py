import math
from typing import ClassVar

from numpy.random import Generator

from bench_baselines.parameters import DISCOUNTS, Discount, NotNegative, Positive
from bench_core import Floats, Task, compiled
from bench_linear.base import (
    EXPLORATION,
    RIDGES,
    ForgettingLinUCB,
    forgetting_rate,
)


@compiled
class DLinUCB(ForgettingLinUCB):
    """D-LinUCB: LinUCB on discounted least squares.

    The score is xᵀθ̂ + β√(xᵀV⁻¹ṼV⁻¹x). Ṽ follows the paper's definition, not its code.
    Russac, Vernade and Cappé, "Weighted Linear Bandits for Non-Stationary Environments" (2019).

    Args:
        budget: The total distance that θ is expected to move.
        discount: γ; by default 1 − (budget / dT)^⅔. With 1, it is stationary LinUCB.
        ridge: λ.
        confidence: δ.
        exploration: A factor on β.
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
        self.level = 2 * math.log(1 / confidence)
        self.mass = 0.0  # (1 − γ^2t) / (1 − γ²)

    def radius(self) -> float:
        return self.level + self.features * math.log(1 + self.mass / (self.features * self.ridge))

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        self.add(context, action, reward, self.discount)
        self.mass = self.discount * self.discount * self.mass + 1
