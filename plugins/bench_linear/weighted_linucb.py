"""LinUCB with its usual radius, on a memory that fades or is cleared.

The tunings for Russac's slow problem:

>>> import numpy as np
>>> task = Task(actions=50, features=2, horizon=6000, rewards="real", per_action=True)
>>> RestartLinUCB(task, np.random.default_rng(0), budget=1.57).period
73
>>> round(WeightedLinUCB(task, np.random.default_rng(0), budget=1.57).discount, 5)
0.98856
"""

import math
from typing import ClassVar

from numpy.random import Generator

from bench_baselines.parameters import DISCOUNTS, WINDOWS, Count, Discount, NotNegative, Positive
from bench_core import Floats, Task, compiled
from bench_linear.base import (
    EXPLORATION,
    RIDGES,
    ForgettingLinUCB,
    default_exploration,
    model_count,
)


class _Counting(ForgettingLinUCB):
    """β = √λ + σ√(2 ln(1/δ) + d ln(1 + n/(dλ))), where n is the weight in its memory."""

    def __init__(
        self,
        task: Task,
        rng: Generator,
        memory: float,
        ridge: float,
        confidence: float,
        noise: float,
        exploration: float | None,
    ) -> None:
        super().__init__(task, rng, ridge, exploration or 0, squared=False)
        self.level, self.noise, self.mass = 2 * math.log(1 / confidence), float(noise), memory
        if exploration is None:
            self.exploration = default_exploration(task, ridge, self.radius())
        self.mass = 0.0

    def radius(self) -> float:
        growth = self.features * math.log(1 + self.mass / (self.features * self.ridge))
        return self.noise * self.noise * (self.level + growth)


@compiled
class WeightedLinUCB(_Counting):
    """LB-WeightUCB: LinUCB on discounted least squares, with one matrix where D-LinUCB has two.

    Wang, Zhao and Zhou, "Revisiting Weighted Strategy for Non-stationary Parametric Bandits"
    (2023).

    Args:
        budget: V, the total distance that θ is expected to move.
        discount: γ; by default 1 − max(1/T, √(V/(dT))). With a shared context, 1 − γ is divided by
            the number of actions.
        ridge: λ.
        confidence: δ.
        noise: σ.
        exploration: A factor on β; by default 1, or for bounded rewards what brings β to ½.
    """

    name = "weighted-linucb"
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
        noise: NotNegative = 1.0,
        exploration: NotNegative | None = None,
    ) -> None:
        steps = task.horizon * task.users
        share = min(max(1 / steps, math.sqrt(budget / (task.features * steps))), 0.5)
        self.discount = float(discount or 1 - share / model_count(task))
        memory = 1 / max(1 - self.discount, 1 / steps)
        super().__init__(task, rng, memory, ridge, confidence, noise, exploration)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        self.add(context, action, reward, self.discount)
        self.mass = self.discount * self.mass + 1


@compiled
class RestartLinUCB(_Counting):
    """RestartUCB: LinUCB, started afresh every H steps.

    Zhao, Zhang, Jiang and Zhou, "A Simple Approach for Non-stationary Linear Bandits" (2020), with
    the tuning of its corrected version.

    Args:
        budget: V, the total distance that θ is expected to move.
        period: H; by default ⌊d^¼√(T/V)⌋, and with a shared context that times the actions.
        ridge: λ.
        confidence: δ.
        noise: σ.
        exploration: A factor on β; by default 1, or for bounded rewards what brings β to ½.
    """

    name = "restart-linucb"
    tuning: ClassVar = {"period": WINDOWS, "exploration": EXPLORATION, "ridge": RIDGES}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        budget: Positive = 4.0,
        period: Count | None = None,
        ridge: Positive = 0.1,
        confidence: Discount = 0.01,
        noise: NotNegative = 1.0,
        exploration: NotNegative | None = None,
    ) -> None:
        steps = task.horizon * task.users
        tuned = model_count(task) * task.features**0.25 * math.sqrt(steps / budget)
        self.period = max(1, int(min(period or tuned, steps)))
        super().__init__(task, rng, self.period, ridge, confidence, noise, exploration)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        self.add(context, action, reward, 1.0)
        self.mass += 1
        if self.mass == self.period:
            self.model.clear()
            self.mass = 0.0
