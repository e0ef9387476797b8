import math

import numpy as np
from numpy.random import Generator

from bench_core import compiled

CONTEXT, HISTORY = 0, 1


@compiled
class Referee:
    """For each user, a gradient bandit over the two policies, CONTEXT and HISTORY."""

    def __init__(self, users: int, rng: Generator, rate: float) -> None:
        self.rng, self.rate = rng, float(rate)
        self.preferences = np.zeros((users, 2))  # H
        self.trust = np.full(users, 0.5)  # softmax(H)[CONTEXT]

    def pick(self, user: int) -> int:
        return CONTEXT if self.rng.random() < self.trust[user] else HISTORY

    def learn(self, user: int, policy: int, reward: float) -> None:
        chance = self.trust[user] if policy == CONTEXT else 1 - self.trust[user]
        self.preferences[user, policy] += self.rate * (reward - chance)
        self.preferences[user, 1 - policy] += self.rate * (1 - 2 * reward) * (1 - chance)
        lead = self.preferences[user, CONTEXT] - self.preferences[user, HISTORY]
        odds = math.exp(-abs(lead))
        self.trust[user] = (1 if lead >= 0 else odds) / (1 + odds)
