import math
from typing import Literal

import numpy as np
from numpy.random import Generator

from bench_core import compiled

CONTEXT, HISTORY = 0, 1

Rule = Literal["printed", "gradient"]


@compiled
class Referee:
    """For each user, a gradient bandit over the two policies, CONTEXT and HISTORY.

    The rules differ only on a miss. The printed one takes δ_R·p from the chosen policy, so a
    favourite loses the most and the referee seldom commits. The gradient rule takes δ_R(1 − p).
    """

    def __init__(self, users: int, rng: Generator, rate: float, rule: Rule = "printed") -> None:
        self.rng, self.rate, self.gradient = rng, float(rate), rule == "gradient"
        self.preferences = np.zeros((users, 2))  # H
        self.contextual_probability = np.full(users, 0.5)  # softmax(H)[CONTEXT]

    def pick(self, user: int) -> int:
        return CONTEXT if self.rng.random() < self.contextual_probability[user] else HISTORY

    def learn(self, user: int, policy: int, reward: float) -> None:
        chance = (
            self.contextual_probability[user]
            if policy == CONTEXT
            else 1 - self.contextual_probability[user]
        )
        shift = self.rate * (2 * reward - 1) * (1 - chance)
        self.preferences[user, policy] += shift if self.gradient else self.rate * (reward - chance)
        self.preferences[user, 1 - policy] -= shift
        lead = self.preferences[user, CONTEXT] - self.preferences[user, HISTORY]
        odds = math.exp(-abs(lead))
        self.contextual_probability[user] = (1 if lead >= 0 else odds) / (1 + odds)
