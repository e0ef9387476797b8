import math

import numpy as np
from numpy.random import Generator

from bench_combine.memory import UNSET, Memory
from bench_combine.transitions import Preferences
from bench_core import Booleans, compiled


@compiled
class SoftmaxChooser:
    """Draws a candidate from the softmax of Λ*[a⁻]; uniformly, until there is an a⁻."""

    def __init__(
        self, rng: Generator, memory: Memory, preferences: Preferences, pooled: bool
    ) -> None:
        self.rng, self.memory, self.preferences, self.pooled = rng, memory, preferences, pooled
        self.cumulative = np.zeros(memory.actions)

    def choose(self, user: int, step: int, allowed: Booleans) -> int:
        previous = self.memory.previous[user]
        if previous == UNSET:
            return int(self.rng.random() * allowed.size)
        if self.pooled:
            row = self.preferences.ranking(user, previous)
        else:
            row = self.preferences.own[user, previous]
        top, total = -np.inf, 0.0
        for action in range(allowed.size):
            if allowed[action]:
                top = max(top, row[action])
        for action in range(allowed.size):
            if allowed[action]:
                total += math.exp(row[action] - top)
            self.cumulative[action] = total
        point, choice = self.rng.random() * total, 0
        while self.cumulative[choice] <= point:
            choice += 1
        return choice

    def learn(self, user: int, step: int, action: int, reward: float) -> None:
        """Nothing: the memory updates Λ*, whichever policy played."""
