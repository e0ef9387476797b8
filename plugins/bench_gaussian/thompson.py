"""Thompson sampling from the prior N(μ₀, σ²): plain, windowed and discounted.

With no spread in the draws, the scores are the posterior means:

>>> task, rng = Task(actions=2, horizon=9), np.random.default_rng(0)
>>> agent = GaussianThompson(task, rng, noise=1, mean=0.5, exploration=0)
>>> agent.learn(0, None, 0, 3.5)
>>> agent.act(0, None), agent.policy.index.scores.tolist()
(0, [2.0, 0.5])
"""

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
from bench_core import Floats, Task, compiled
from bench_gaussian.base_agent import FullHistory, GaussianAgent
from bench_gaussian.noise import PooledDifferenceNoise
from bench_gaussian.ucb import EXPLORATION
from bench_switching.discounted import Discounted
from bench_switching.windowed import Windowed


@compiled
class GaussianThompsonIndex:
    """A draw from N((μ₀ + S)/(1 + n), (ασ)²/(1 + n))."""

    def __init__(
        self,
        task: Task,
        rng: Generator,
        noise: PooledDifferenceNoise,
        mean: float | None,
        exploration: float,
    ) -> None:
        self.rng, self.noise, self.exploration = rng, noise, float(exploration)
        self.pools, self.mean = mean is None, float(mean or 0)
        self.scores = np.zeros(task.actions)

    def pick(self, totals: Floats, pulls: Floats, times: Floats) -> int:
        prior, spread = self.mean, self.exploration * self.noise.scale
        if self.pools:
            total = count = 0.0
            for action in range(pulls.size):
                total, count = total + totals[action], count + pulls[action]
            prior = total / count if count else 0.0
        for action in range(pulls.size):
            share = 1 / (1 + pulls[action])
            luck = spread * math.sqrt(share) * self.rng.standard_normal()
            self.scores[action] = (prior + totals[action]) * share + luck
        return best_of(self.scores, self.rng)


@compiled
class GaussianThompson(GaussianAgent):
    """Thompson sampling for each user, with Gaussian noise and the prior N(μ₀, σ²).

    Agrawal and Goyal, "Further Optimal Regret Bounds for Thompson Sampling" (2013).

    Args:
        noise: σ. By default it is learned, and outliers are clipped.
        mean: μ₀; by default, the mean of the rewards that it remembers.
        exploration: A factor on the spread of each draw.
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

    As run by Baudry, Russac and Cappé, "On Limited-Memory Subsampling Strategies for Bandits"
    (2021).

    Args:
        changes: Υ, the number of changes that it is tuned for.
        window: τ; by default 2√(T ln T / Υ).
        noise: σ. By default it is learned, and outliers are clipped.
        mean: μ₀; by default, the mean of the rewards that it remembers.
        exploration: A factor on the spread of each draw.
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

    As run by Baudry, Russac and Cappé, "On Limited-Memory Subsampling Strategies for Bandits"
    (2021).

    Args:
        changes: Υ, the number of changes that it is tuned for.
        discount: γ; by default 1 − √(Υ/T)/4.
        noise: σ. By default it is learned, and outliers are clipped.
        mean: μ₀; by default, the mean of the rewards that it remembers.
        exploration: A factor on the spread of each draw.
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
