"""Gaussian Thompson sampling: on all rewards, on a sliding window, and on discounted sums."""

import math
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from bench_baselines import best_of
from bench_baselines.parameters import (
    DISCOUNTS,
    WINDOWS,
    Count,
    Discount,
    NotNegative,
    Positive,
    discount_for,
    window_for,
)
from bench_core import Booleans, Floats, Task, compiled
from bench_gaussian.base_agent import FullHistory, GaussianAgent
from bench_gaussian.noise_estimator import PooledDifferenceNoise
from bench_gaussian.ucb import EXPLORATION
from bench_switching.discounted import Discounted
from bench_switching.windowed import Windowed


@compiled
class GaussianThompsonIndex:
    """Thompson sampling for Gaussian rewards: picks the action with the highest posterior draw.

    For an action whose n rewards sum to S, the draw is from N((μ₀ + S)/(1 + n), (ασ)²/(1 + n)).
    Here μ₀ is the prior mean, σ is the noise, and α scales the exploration. With α = 0, the scores
    are the posterior means:

    >>> task, rng = Task(actions=2, horizon=9), np.random.default_rng(0)
    >>> agent = GaussianThompson(task, rng, noise=1, mean=0.5, exploration=0)
    >>> agent.learn(0, None, 0, 3.5)
    >>> agent.act(0, None), agent.policy.index.scores.tolist()
    (0, [2.0, 0.5])
    """

    randomised = True

    def __init__(
        self,
        task: Task,
        rng: Generator,
        noise: PooledDifferenceNoise,
        mean: float | None,
        exploration: float,
    ) -> None:
        self.rng, self.noise, self.exploration = rng, noise, float(exploration)
        self.learns_mean, self.mean = mean is None, float(mean or 0)
        self.scores = np.zeros(task.actions)

    def pick(
        self, totals: Floats, pulls: Floats, times: Floats, available: Booleans | None = None
    ) -> int:
        prior, spread = self.mean, self.exploration * self.noise.scale
        if self.learns_mean:
            total = count = 0.0
            for action in range(pulls.size):
                total, count = total + totals[action], count + pulls[action]
            prior = total / count if count else 0.0
        for action in range(pulls.size):
            share = 1 / (1 + pulls[action])
            deviation = spread * math.sqrt(share) * self.rng.standard_normal()
            self.scores[action] = (prior + totals[action]) * share + deviation
        return best_of(self.scores, self.rng, available)


@compiled
class GaussianThompson(GaussianAgent):
    """Thompson sampling for real-valued rewards, with a Gaussian prior and Gaussian noise.

    For each user, it draws a mean for every action from its posterior under the prior N(μ₀, σ²),
    and plays the highest draw. It forgets nothing, so it is a stationary baseline.

    Agrawal and Goyal, "Further Optimal Regret Bounds for Thompson Sampling" (2013).

    Example:
        >>> import numpy as np
        >>> rng = np.random.default_rng(0)
        >>> agent = GaussianThompson(Task(actions=2, horizon=200, rewards="real"), rng)
        >>> for step in range(200):
        ...     action = agent.act(0, None)
        ...     agent.learn(0, None, action, rng.normal([5000, 5010][action], 5))
        >>> agent.act(0, None)
        1

    Args:
        noise: σ, the standard deviation of a reward. By default it is learned, and outliers are
            clipped. Give it if you know it, which also saves the opening rounds.
        mean: μ₀, the prior mean; by default the mean of the rewards that it remembers. Set it
            high to make the agent try neglected actions more.
        exploration: A factor on the standard deviation of each draw. Lower it to exploit sooner,
            and raise it if the agent settles on a poor action.
    """

    name = "gaussian-thompson"
    tuning: ClassVar = {"exploration": EXPLORATION}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        noise: Positive | None = None,
        mean: float | None = None,
        exploration: NotNegative = 1.0,
    ) -> None:
        index = GaussianThompsonIndex(
            task, rng, PooledDifferenceNoise(task, noise), mean, exploration
        )
        super().__init__(task, rng, index.noise, FullHistory(task, index))


@compiled
class GaussianSWThompson(GaussianAgent):
    """`gaussian-thompson` on a sliding window.

    Each posterior rests only on the rewards of a user's last τ steps. It returns to the prior when
    an action is neglected, so that the action is tried again.

    It is run as in Baudry, Russac and Cappé, "On Limited-Memory Subsampling Strategies for Bandits"
    (2021).

    Example:
        >>> import numpy as np
        >>> rng, played = np.random.default_rng(0), []
        >>> agent = GaussianSWThompson(Task(actions=2, horizon=400, rewards="real"), rng)
        >>> for means in [(5010, 5000)] * 200 + [(4990, 5000)] * 200:
        ...     played.append(action := agent.act(0, None))
        ...     agent.learn(0, None, action, rng.normal(means[action], 5))
        >>> played[100:200].count(0) > 80, played[300:].count(1) > 80
        (True, True)

    Args:
        changes: Υ, the number of changes that you expect. It only sets the default window.
        window: τ, the number of steps that it remembers; by default 2√(T ln T / Υ). Shorten it if
            changes are frequent, and lengthen it if the rewards are noisy.
        noise: σ, the standard deviation of a reward. By default it is learned, and outliers are
            clipped. Give it if you know it, which also saves the opening rounds.
        mean: μ₀, the prior mean; by default the mean of the rewards that it remembers. Set it
            high to make the agent try neglected actions more.
        exploration: A factor on the standard deviation of each draw. Lower it to exploit sooner,
            and raise it if the agent settles on a poor action.
    """

    name = "gaussian-sw-thompson"
    tuning: ClassVar = {"window": WINDOWS, "exploration": EXPLORATION}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        changes: Count = 4,
        window: Count | None = None,
        noise: Positive | None = None,
        mean: float | None = None,
        exploration: NotNegative = 1.0,
    ) -> None:
        index = GaussianThompsonIndex(
            task, rng, PooledDifferenceNoise(task, noise), mean, exploration
        )
        memory = Windowed(task, index, window or window_for(task, changes))
        super().__init__(task, rng, index.noise, memory)


@compiled
class GaussianDiscountedThompson(GaussianAgent):
    """`gaussian-thompson` on discounted sums.

    At each step, every action's count and sum of rewards are multiplied by γ. So a neglected
    action's posterior slowly returns to the prior, and the action is tried again.

    It is run as in Baudry, Russac and Cappé, "On Limited-Memory Subsampling Strategies for Bandits"
    (2021).

    Example:
        >>> import numpy as np
        >>> rng, played = np.random.default_rng(0), []
        >>> agent = GaussianDiscountedThompson(Task(actions=2, horizon=400, rewards="real"), rng)
        >>> for means in [(5010, 5000)] * 200 + [(4990, 5000)] * 200:
        ...     played.append(action := agent.act(0, None))
        ...     agent.learn(0, None, action, rng.normal(means[action], 5))
        >>> played[100:200].count(0) > 80, played[300:].count(1) > 80
        (True, True)

    Args:
        changes: Υ, the number of changes that you expect. It only sets the default discount.
        discount: γ, the factor by which old rewards fade at each step; by default 1 − √(Υ/T)/4.
            Lower it if changes are frequent.
        noise: σ, the standard deviation of a reward. By default it is learned, and outliers are
            clipped. Give it if you know it, which also saves the opening rounds.
        mean: μ₀, the prior mean; by default the mean of the rewards that it remembers. Set it
            high to make the agent try neglected actions more.
        exploration: A factor on the standard deviation of each draw. Lower it to exploit sooner,
            and raise it if the agent settles on a poor action.
    """

    name = "gaussian-discounted-thompson"
    tuning: ClassVar = {"discount": DISCOUNTS, "exploration": EXPLORATION}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        changes: Count = 4,
        discount: Discount | None = None,
        noise: Positive | None = None,
        mean: float | None = None,
        exploration: NotNegative = 1.0,
    ) -> None:
        index = GaussianThompsonIndex(
            task, rng, PooledDifferenceNoise(task, noise), mean, exploration
        )
        memory = Discounted(task, index, discount or discount_for(task, changes))
        super().__init__(task, rng, index.noise, memory)
