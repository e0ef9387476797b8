"""The kl-UCB index rule, and the Bernoulli Kullback-Leibler divergence that it inverts."""

import math

import numpy as np
from numpy.random import Generator

from bench_baselines.random_choice import best_of, is_available
from bench_core import Booleans, Floats, compiled

_TOLERANCE = 1e-10  # Newton's method stops at a step smaller than this
_NEAR_ONE = 0.95  # above this, Pinsker's bound is a poor start for Newton's method


@compiled
class KLIndex:
    """Picks the action with the highest kl-UCB index, untried ones first.

    The index is the highest q with kl(mean, q) ≤ radius, where radius = weight · ln time / pulls.
    Solving for q is slow, so an action's index is computed only if cheap bounds show that it could
    be the highest.
    """

    def __init__(self, actions: int, rng: Generator, weight: float = 1.0) -> None:
        self.weight = float(weight)
        self.rng, self.scores = rng, np.zeros(actions)
        self.means, self.radii = np.zeros(actions), np.zeros(actions)

    def pick(
        self, totals: Floats, pulls: Floats, times: Floats, available: Booleans | None = None
    ) -> int:
        time, level, floor, leader = 1.0, 0.0, -1.0, 0
        for action in range(pulls.size):
            if not is_available(action, available):
                continue
            if pulls[action] == 0:
                for other in range(pulls.size):
                    self.scores[other] = pulls[other] == 0
                return best_of(self.scores, self.rng, available)
            if times[action] != time:  # most actions share their time, and logarithms are slow
                time, level = times[action], self.weight * math.log(max(times[action], 1))
            self.means[action] = min(max(totals[action] / pulls[action], 0.0), 1.0)
            self.radii[action] = level / pulls[action]
            lower_bound = index_lower_bound(self.means[action], self.radii[action])
            if lower_bound > floor:
                floor, leader = lower_bound, action

        for action in range(pulls.size):
            is_rival = action != leader and is_available(action, available)
            if is_rival and index_reaches(self.means[action], self.radii[action], floor):
                return self.contested(leader, available)
        return leader

    def of(self, total: float, pulls: float, time: float) -> float:
        """Return the kl-UCB index of an action whose `pulls` rewards sum to `total`, at step
        `time`."""
        return kl_index(total / pulls, self.weight * math.log(time) / pulls) if pulls else 1.0

    def contested(self, leader: int, available: Booleans | None = None) -> int:
        """Pick the action with the highest exact index, when cheap bounds could not decide.

        `leader` is the action whose index has the highest lower bound.
        """
        self.scores[:] = -1.0
        self.scores[leader] = kl_index(self.means[leader], self.radii[leader])
        best = self.scores[leader]
        for action in range(self.scores.size):
            is_rival = action != leader and is_available(action, available)
            if is_rival and index_reaches(self.means[action], self.radii[action], best):
                self.scores[action] = kl_index(self.means[action], self.radii[action])
                best = max(best, self.scores[action])
        return best_of(self.scores, self.rng)


@compiled
def kl(p: float, q: float) -> float:
    """The Kullback-Leibler divergence between Bernoulli(p) and Bernoulli(q), for 0 < q < 1."""
    ones = p * math.log(p / q) if p > 0 else 0.0
    zeros = (1 - p) * math.log((1 - p) / (1 - q)) if p < 1 else 0.0
    return ones + zeros


@compiled
def index_lower_bound(mean: float, radius: float) -> float:
    """A lower bound on the kl-UCB index, from kl(p, q) ≤ (q − p)² / (q(1 − q))."""
    root = math.sqrt(radius * (mean * (1 - mean) + radius / 4))
    return (mean + radius / 2 + root) / (1 + radius)


@compiled
def index_reaches(mean: float, radius: float, level: float) -> bool:
    """Whether the kl-UCB index for this mean and radius is at least `level`, up to rounding.

    Pinsker's inequality settles most cases without a logarithm.
    """
    level -= 10 * _TOLERANCE
    return level <= mean or (2 * (level - mean) ** 2 <= radius and kl(mean, level) <= radius)


@compiled
def kl_index(mean: float, radius: float) -> float:
    """Return the kl-UCB index: the highest q with kl(mean, q) ≤ radius, found by Newton's method.

    The search starts above the root. Since kl is convex in q, it never overshoots.
    """
    if mean >= 1 or radius <= 0:
        return mean
    q = mean + math.sqrt(radius / 2)
    if q > _NEAR_ONE:  # here kl(p, q) ≥ (1 − p) ln((1 − p) / (1 − q)) + p ln p is tighter
        spare = radius - (mean * math.log(mean) if mean > 0 else 0.0)
        q = min(q, 1 - (1 - mean) * math.exp(-spare / (1 - mean)))
    while mean < q < 1:
        step = (kl(mean, q) - radius) * q * (1 - q) / (q - mean)
        q -= step
        if step < _TOLERANCE:
            break
    return q
