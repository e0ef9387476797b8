import math

import numpy as np
from numpy.random import Generator

from bench_baselines.choosing import best_of
from bench_core import Floats, compiled

_TOLERANCE = 1e-10


@compiled
class KLIndex:
    """The highest q with pulls · kl(mean, q) ≤ weight · ln time, with untried actions first.

    Solving for q is slow, so an index is worked out only where it could be the highest.
    """

    def __init__(self, actions: int, rng: Generator, weight: float = 1.0) -> None:
        self.weight = float(weight)
        self.rng, self.scores = rng, np.zeros(actions)
        self.means, self.slack = np.zeros(actions), np.zeros(actions)

    def pick(self, totals: Floats, pulls: Floats, times: Floats) -> int:
        time, level, floor, leader = 1.0, 0.0, -1.0, 0
        for action in range(pulls.size):
            if pulls[action] == 0:
                for other in range(pulls.size):
                    self.scores[other] = pulls[other] == 0
                return best_of(self.scores, self.rng)
            if times[action] != time:
                time, level = times[action], self.weight * math.log(max(times[action], 1))
            self.means[action] = min(max(totals[action] / pulls[action], 0.0), 1.0)
            self.slack[action] = level / pulls[action]
            low = under_index(self.means[action], self.slack[action])
            if low > floor:
                floor, leader = low, action

        for action in range(pulls.size):
            if action != leader and reaches(self.means[action], self.slack[action], floor):
                return self.contested(leader)
        return leader

    def of(self, total: float, pulls: float, time: float) -> float:
        """One action's index."""
        return kl_index(total / pulls, self.weight * math.log(time) / pulls) if pulls else 1.0

    def contested(self, leader: int) -> int:
        self.scores[:] = -1.0
        self.scores[leader] = kl_index(self.means[leader], self.slack[leader])
        best = self.scores[leader]
        for action in range(self.scores.size):
            if action != leader and reaches(self.means[action], self.slack[action], best):
                self.scores[action] = kl_index(self.means[action], self.slack[action])
                best = max(best, self.scores[action])
        return best_of(self.scores, self.rng)


@compiled
def kl(p: float, q: float) -> float:
    """Between Bernoulli laws, for 0 < q < 1."""
    ones = p * math.log(p / q) if p > 0 else 0.0
    return ones + ((1 - p) * math.log((1 - p) / (1 - q)) if p < 1 else 0.0)


@compiled
def under_index(mean: float, slack: float) -> float:
    """A lower bound, since kl(p, q) ≤ (q − p)² / (q(1 − q))."""
    return (mean + slack / 2 + math.sqrt(slack * (mean * (1 - mean) + slack / 4))) / (1 + slack)


@compiled
def reaches(mean: float, slack: float, level: float) -> bool:
    """Whether the index is at least `level`, or all but. Pinsker's bound settles most cases."""
    level -= 10 * _TOLERANCE
    return level <= mean or (2 * (level - mean) ** 2 <= slack and kl(mean, level) <= slack)


@compiled
def kl_index(mean: float, slack: float) -> float:
    """Newton's method, from above: kl is convex in q, so it never overshoots."""
    if mean >= 1 or slack <= 0:
        return mean
    q = mean + math.sqrt(slack / 2)
    if q > 0.95:  # then kl(p, q) ≥ (1 − p) ln((1 − p) / (1 − q)) + p ln p is tighter
        spare = slack - (mean * math.log(mean) if mean > 0 else 0.0)
        q = min(q, 1 - (1 - mean) * math.exp(-spare / (1 - mean)))
    while mean < q < 1:
        step = (kl(mean, q) - slack) * q * (1 - q) / (q - mean)
        q -= step
        if step < _TOLERANCE:
            break
    return q
