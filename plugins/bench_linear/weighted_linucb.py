"""LB-WeightUCB and RestartUCB, which keep the confidence radius of stationary LinUCB."""

import math
from typing import ClassVar

from numpy.random import Generator

from bench_baselines.parameters import DISCOUNTS, WINDOWS, Count, Discount, NotNegative, Positive
from bench_core import Floats, Task, compiled
from bench_linear.base_agents import (
    EXPLORATION,
    RIDGES,
    ForgettingLinUCB,
    default_exploration,
    features_of,
    model_count,
)
from bench_linear.late_reward_clock import Epochs


class _StandardRadius(ForgettingLinUCB):
    """Gives a LinUCB agent the confidence radius of Abbasi-Yadkori, Pál and Szepesvári (2011).

    That is β = √λ + σ√(2 ln(1/δ) + d ln(1 + n/(dλ))). Here λ is the ridge penalty, σ the noise, δ
    the probability that the bound fails, and d the number of features. n is the total weight of the
    rewards in the regression, and `memory` is the largest value that n reaches.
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

    A late reward is discounted from its play, and not from its arrival. If some rewards never
    arrive, the discount slows down, so that the memory holds as many rewards as usual. While
    rewards are pending, the widths count each action from the time of its play.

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
        self.play_discount = self.discount

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        fade, weight = self.add(context, action, reward, self.discount, age)
        self.total_weight = fade * self.total_weight + weight


@compiled
class RestartLinUCB(_StandardRadius):
    """RestartUCB: LinUCB, started afresh every H steps.

    The agent forgets everything at fixed intervals, whether or not the problem has changed. It
    needs no weights and no window, but must explore again after each restart.

    With late rewards, a restart waits until H rewards have arrived and the agent has had H steps to
    use them. It forgets all decisions up to the newest one whose reward has arrived, and drops any
    of their rewards that arrive later. While rewards are pending, the widths count each action from
    the time of its play.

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
        self.epochs = Epochs(self.period)

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        if self.clock.count_reward(age) <= self.epochs.last_end:
            return
        self.model.add(self.model_of(action), features_of(context, action), reward, 1.0)
        self.total_weight += 1
        if self.epochs.count_reward(self.clock.decisions):
            self.epochs.end_at(self.clock.newest)
            self.model.clear()
            self.plays.clear()
            self.total_weight = 0.0
