"""Agents that take each mean to follow θ ← c + φ(θ − c) + N(0, q), and filter it.

Predictive sampling draws with less than the posterior's variance, since part of what it could
learn will soon be gone:

>>> round(predictive_variance(1.0, 0.9, 0.19, 1.0), 4)
0.5641
"""

import math
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Interval
from numpy.random import Generator

from bench_baselines import best_of
from bench_baselines.parameters import DISCOUNTS, Count, NotNegative, Positive, flushed, spanning
from bench_core import Floats, Task, compiled
from bench_gaussian.base_agent import GaussianAgent
from bench_gaussian.noise import PooledDifferenceNoise

Persistence = Annotated[float, Interval(ge=0, le=1)]


@compiled
def predictive_variance(variance: float, persistence: float, step: float, noise: float) -> float:
    """Of the posterior's v, and the model's φ, q and σ²."""
    kept = persistence * persistence
    b = step + (1 - kept) * noise
    x = (b + math.sqrt(b * b + 4 * kept * step * noise)) / 2
    return kept * variance * variance / (kept * variance + x) if kept * variance > 0 else 0.0


@compiled
class KalmanFilters:
    """A Kalman filter for each user and action. It keeps μ − c, and v as a share of the long-run
    variance s² = q/(1 − φ²), so that c and s can be learned along the way."""

    def __init__(
        self,
        task: Task,
        rng: Generator,
        noise: PooledDifferenceNoise,
        persistence: Floats,
        mean: float | None,
        spread: float | None,
        exploration: float,
        predictive: bool,
    ) -> None:
        self.rng, self.noise, self.persistence = rng, noise, persistence
        self.exploration, self.predictive = float(exploration), predictive
        self.told_mean = math.nan if mean is None else float(mean)
        self.told_spread = float(spread or 0)
        shape = (task.users, task.actions)
        self.offsets, self.shares = np.zeros(shape), np.ones(shape)
        self.averages, self.pulls = np.zeros(shape), np.zeros(shape)
        self.scores = np.zeros(task.actions)

    def prior(self, user: int) -> tuple[float, float]:
        """c and s². Unless told, they are the mean and variance of the actions' average rewards."""
        count = mean = squares = 0.0
        for action in range(self.scores.size):
            if self.pulls[user, action]:
                count, gap = count + 1, self.averages[user, action] - mean
                mean += gap / count
                squares += gap * (self.averages[user, action] - mean)
        variance = self.told_spread**2 or max(squares / max(count, 1), self.noise.scale**2)
        return mean if math.isnan(self.told_mean) else self.told_mean, variance

    def act(self, user: int, context: Floats) -> int:
        spread = self.prior(user)[1]
        for action in range(self.scores.size):
            variance, persistence = spread * self.shares[user, action], self.persistence[action]
            if self.predictive:
                step = spread * (1 - persistence**2)
                variance = predictive_variance(variance, persistence, step, self.noise.scale**2)
            luck = self.exploration * math.sqrt(variance) * self.rng.standard_normal()
            self.scores[action] = self.offsets[user, action] + luck
        return best_of(self.scores, self.rng)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        offsets, shares = self.offsets[user], self.shares[user]
        self.pulls[user, action] += 1
        self.averages[user, action] += (reward - self.averages[user, action]) / self.pulls[
            user, action
        ]
        mean, spread = self.prior(user)
        variance = spread * shares[action]
        gain = variance / (variance + self.noise.scale**2) if variance > 0 else 0.0
        offsets[action] += gain * (reward - mean - offsets[action])
        shares[action] *= 1 - gain
        for each in range(offsets.size):  # the means move, played or not
            kept = self.persistence[each]
            offsets[each] = flushed(kept * offsets[each])
            shares[each] = kept * kept * shares[each] + (1 - kept * kept)


class _KalmanAgent(GaussianAgent):
    # Below 0.05 it is greedy, which a few trials' luck can favour, and many repeats do not.
    tuning: ClassVar = {"persistence": DISCOUNTS, "exploration": spanning(0.05, 20)}
    predictive: ClassVar[bool]

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        changes: Count = 4,
        persistence: Persistence | list[Persistence] | None = None,
        mean: float | None = None,
        spread: Positive | None = None,
        noise: Positive | None = None,
        exploration: NotNegative = 1.0,
    ) -> None:
        if isinstance(persistence, list) and len(persistence) != task.actions:
            raise ValueError(
                f"persistence: give one number, or {task.actions}, one for each action"
            )
        given = math.exp(-changes / task.horizon) if persistence is None else persistence
        parts = PooledDifferenceNoise(task, noise), np.full(task.actions, given, float)
        filters = KalmanFilters(task, rng, *parts, mean, spread, exploration, self.predictive)
        super().__init__(task, rng, filters.noise, filters)


@compiled
class KalmanThompson(_KalmanAgent):
    """Thompson sampling from a Kalman filter of each mean, which it takes to be AR(1).

    The baseline of Liu, Van Roy and Xu, "Nonstationary Bandit Learning via Predictive Sampling"
    (2023).

    Args:
        changes: Υ, how many times a mean is expected to lose touch with its past.
        persistence: φ, for all actions or for each; by default exp(−Υ/T).
        mean: c, to which the means return. By default it is learned.
        spread: s, their long-run standard deviation; q = s²(1 − φ²). By default it is learned.
        noise: σ. By default it is learned, and outliers are clipped.
        exploration: A factor on the spread of each draw.
    """

    name = "kalman-thompson"
    predictive = False


@compiled
class PredictiveSampling(_KalmanAgent):
    """`kalman-thompson` that explores only for what will last.

    Liu, Van Roy and Xu, "Nonstationary Bandit Learning via Predictive Sampling" (2023).

    Args:
        changes: Υ, how many times a mean is expected to lose touch with its past.
        persistence: φ, for all actions or for each; by default exp(−Υ/T).
        mean: c, to which the means return. By default it is learned.
        spread: s, their long-run standard deviation; q = s²(1 − φ²). By default it is learned.
        noise: σ. By default it is learned, and outliers are clipped.
        exploration: A factor on the spread of each draw.
    """

    name = "predictive-sampling"
    predictive = True
