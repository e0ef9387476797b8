"""UCB with the bonus ασ√(2 ln t / n): plain, windowed and discounted.

>>> import numpy as np
>>> agent = GaussianUCB(Task(actions=2, horizon=9), np.random.default_rng(0), noise=10)
>>> for action, reward in [(0, 500.0), (1, 510.0), (1, 500.0)]:
...     agent.learn(0, None, action, reward)
>>> agent.act(0, None), agent.policy.index.rule.scores.round(1).tolist()
(1, [516.7, 516.8])
"""

from typing import ClassVar

from numpy.random import Generator

from bench_baselines import UCBIndex
from bench_baselines.parameters import (
    DISCOUNTS,
    WINDOWS,
    Count,
    Discount,
    NotNegative,
    Positive,
    discount_for,
    spanning,
    window_for,
)
from bench_core import Floats, Task, compiled
from bench_gaussian.base_agent import FullHistory, GaussianAgent
from bench_gaussian.noise import PooledDifferenceNoise
from bench_switching.discounted import Discounted
from bench_switching.windowed import Windowed

EXPLORATION = spanning(0.01, 10)


@compiled
class GaussianUCBIndex:
    def __init__(
        self, task: Task, rng: Generator, noise: PooledDifferenceNoise, exploration: float
    ) -> None:
        self.noise, self.exploration = noise, float(exploration)
        self.rule = UCBIndex(task.actions, rng, 0)

    def pick(self, totals: Floats, pulls: Floats, times: Floats) -> int:
        self.rule.weight = 2 * (self.exploration * self.noise.scale) ** 2
        return self.rule.pick(totals, pulls, times)


@compiled
class GaussianUCB(GaussianAgent):
    """UCB for each user, with the bonus ασ√(2 ln t / n).

    Auer, Cesa-Bianchi and Fischer's index (2002), for Gaussian noise.

    Args:
        noise: σ. By default it is learned, and outliers are clipped.
        exploration: α.
    """

    name = "gaussian-ucb"
    tuning: ClassVar = {"exploration": EXPLORATION}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        noise: Positive | None = None,
        exploration: NotNegative = 1.0,
    ) -> None:
        index = GaussianUCBIndex(task, rng, PooledDifferenceNoise(task, noise), exploration)
        super().__init__(task, rng, index.noise, FullHistory(task, index))


@compiled
class GaussianSWUCB(GaussianAgent):
    """`gaussian-ucb` on a sliding window, with ln min(t, τ).

    Garivier and Moulines, "On Upper-Confidence Bound Policies for Switching Bandit Problems"
    (2011).

    Args:
        changes: Υ, the number of changes that it is tuned for.
        window: τ; by default 2√(T ln T / Υ).
        noise: σ. By default it is learned, and outliers are clipped.
        exploration: α.
    """

    name = "gaussian-sw-ucb"
    tuning: ClassVar = {"window": WINDOWS, "exploration": EXPLORATION}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        changes: Count = 4,
        window: Count | None = None,
        noise: Positive | None = None,
        exploration: NotNegative = 1.0,
    ) -> None:
        index = GaussianUCBIndex(task, rng, PooledDifferenceNoise(task, noise), exploration)
        memory = Windowed(task, index, window or window_for(task, changes))
        super().__init__(task, rng, index.noise, memory)


@compiled
class GaussianDiscountedUCB(GaussianAgent):
    """`gaussian-ucb` on discounted sums, with the logarithm of the discounted steps.

    Garivier and Moulines, "On Upper-Confidence Bound Policies for Switching Bandit Problems"
    (2011).

    Args:
        changes: Υ, the number of changes that it is tuned for.
        discount: γ; by default 1 − √(Υ/T)/4.
        noise: σ. By default it is learned, and outliers are clipped.
        exploration: α.
    """

    name = "gaussian-discounted-ucb"
    tuning: ClassVar = {"discount": DISCOUNTS, "exploration": EXPLORATION}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        changes: Count = 4,
        discount: Discount | None = None,
        noise: Positive | None = None,
        exploration: NotNegative = 1.0,
    ) -> None:
        index = GaussianUCBIndex(task, rng, PooledDifferenceNoise(task, noise), exploration)
        memory = Discounted(task, index, discount or discount_for(task, changes))
        super().__init__(task, rng, index.noise, memory)
