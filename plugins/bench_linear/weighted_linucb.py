"""LB-WeightUCB and RestartUCB, which keep the confidence radius of stationary LinUCB."""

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


class _StandardRadius(ForgettingLinUCB):
    """Uses the radius of Abbasi-Yadkori, Pál and Szepesvári (2011).

    That is β = √λ + σ√(2 ln(1/δ) + d ln(1 + n/(dλ))). Here n is the total weight of the rewards in
    the regression, and `memory` is the largest value that n reaches.
    """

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
        self.confidence_term, self.noise = 2 * math.log(1 / confidence), float(noise)
        if exploration is None:
            self.total_weight = memory  # the default depends on the radius of a full memory
            self.exploration = default_exploration(task, ridge, self.radius())
        self.total_weight = 0.0

    def radius(self) -> float:
        growth = self.features * math.log(1 + self.total_weight / (self.features * self.ridge))
        return self.noise * self.noise * (self.confidence_term + growth)


@compiled
class WeightedLinUCB(_StandardRadius):
    """LB-WeightUCB: LinUCB on discounted least squares, with one matrix where D-LinUCB has two.

    A reward that is s steps old has the weight γˢ in the regression. An action's score is
    xᵀθ̂ + β√(xᵀV⁻¹x), as in stationary LinUCB.

    Wang, Zhao and Zhou, "Revisiting Weighted Strategy for Non-stationary Parametric Bandits"
    (2023).

    Example:
        The default discount on the slowly drifting problem of Russac, Vernade and Cappé:

        >>> import numpy as np
        >>> task = Task(actions=50, features=2, horizon=6000, rewards="real", per_action=True)
        >>> round(WeightedLinUCB(task, np.random.default_rng(0), budget=1.57).discount, 5)
        0.98856

    Args:
        budget: The total distance that θ is expected to move. It only sets the default
            discount. Raise it for faster drift.
        discount: γ; by default 1 − max(1/T, √(budget / dT)). With a shared context, the default
            1 − γ is divided by the number of actions. Lower γ for faster drift.
        ridge: λ, which shrinks θ towards 0. Raise it if there are many noisy features, and lower
            it if the features are much smaller than 1.
        confidence: δ, the probability that the confidence bounds fail. A smaller δ widens them a
            little. It seldom needs changing.
        noise: σ, the standard deviation of the rewards' noise. Set it if you know it.
        exploration: A factor on β. By default it is 1 for real rewards, and for bounded rewards
            it is the factor that brings β to ½. Lower it if the agent explores too much.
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
        rate = min(max(1 / steps, math.sqrt(budget / (task.features * steps))), 0.5)
        self.discount = float(discount or 1 - rate / model_count(task))
        memory = 1 / max(1 - self.discount, 1 / steps)
        super().__init__(task, rng, memory, ridge, confidence, noise, exploration)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        self.add(context, action, reward, self.discount)
        self.total_weight = self.discount * self.total_weight + 1


@compiled
class RestartLinUCB(_StandardRadius):
    """RestartUCB: LinUCB, started afresh every H steps.

    The agent forgets everything at fixed intervals, whether or not the problem has changed. It
    needs no weights and no window, but must explore again after each restart.

    Zhao, Zhang, Jiang and Zhou, "A Simple Approach for Non-stationary Linear Bandits" (2020), with
    the tuning of its corrected version.

    Example:
        The default period on the slowly drifting problem of Russac, Vernade and Cappé:

        >>> import numpy as np
        >>> task = Task(actions=50, features=2, horizon=6000, rewards="real", per_action=True)
        >>> RestartLinUCB(task, np.random.default_rng(0), budget=1.57).period
        73

    Args:
        budget: The total distance that θ is expected to move. It only sets the default
            period. Raise it for faster drift.
        period: H; by default ⌊d^¼√(T / budget)⌋. With a shared context, the default is multiplied
            by the number of actions. Shorten it for faster drift.
        ridge: λ, which shrinks θ towards 0. Raise it if there are many noisy features, and lower
            it if the features are much smaller than 1.
        confidence: δ, the probability that the confidence bounds fail. A smaller δ widens them a
            little. It seldom needs changing.
        noise: σ, the standard deviation of the rewards' noise. Set it if you know it.
        exploration: A factor on β. By default it is 1 for real rewards, and for bounded rewards
            it is the factor that brings β to ½. Lower it if the agent explores too much.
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
        self.total_weight += 1
        if self.total_weight == self.period:
            self.model.clear()
            self.total_weight = 0.0
