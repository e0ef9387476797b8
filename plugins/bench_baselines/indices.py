"""Index rules. Each picks an action from three rows: the actions' total rewards, their pulls,
and the time that each one's bonus grows with. Who keeps those, and how, is the agent's affair."""

import math

import numpy as np
from numpy.random import Generator

from bench_baselines.choosing import best_of
from bench_core import Floats, compiled


@compiled
class UCBIndex:
    """mean + √(weight · ln time / pulls), with untried actions first."""

    def __init__(self, actions: int, rng: Generator, weight: float) -> None:
        self.rng, self.weight, self.scores = rng, float(weight), np.zeros(actions)

    def pick(self, totals: Floats, pulls: Floats, times: Floats) -> int:
        time, width = 1.0, 0.0
        for action in range(pulls.size):
            if times[action] != time:
                time, width = times[action], self.weight * math.log(max(times[action], 1))
            if pulls[action] > 0:
                bonus = math.sqrt(width / pulls[action])
                self.scores[action] = totals[action] / pulls[action] + bonus
            else:
                self.scores[action] = np.inf
        return best_of(self.scores, self.rng)


@compiled
class ThompsonIndex:
    """A draw from Beta(prior + rewards, prior + misses)."""

    def __init__(self, actions: int, rng: Generator, prior: float = 1.0) -> None:
        self.rng, self.prior, self.scores = rng, float(prior), np.zeros(actions)

    def pick(self, totals: Floats, pulls: Floats, times: Floats) -> int:
        for action in range(pulls.size):
            misses = max(pulls[action] - totals[action], 0.0)
            self.scores[action] = self.rng.beta(self.prior + totals[action], self.prior + misses)
        return best_of(self.scores, self.rng)
