import math
from typing import Literal

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bench_baselines.choosing import best_of
from bench_core import Task, compiled

Scores = Literal["fresh", "stored", "stored-optimistic"]


@compiled
class UpperBounds:
    """Each user's UCB1 scores: mean + exploration · √(2 ln step / pulls), untried actions first.

    The caller counts the steps, since they may pass without this part learning. `forgetting` is
    the weight of a new reward in its mean, or None for the plain average.
    """

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        exploration: float,
        forgetting: float | None,
        scores: Scores,
    ) -> None:
        shape = (task.users, task.actions)
        self.rng, self.exploration = rng, float(exploration)
        self.forgets, self.forgetting = forgetting is not None, float(forgetting or 0)
        self.fresh = scores == "fresh"
        self.means, self.pulls = np.zeros(shape), np.zeros(shape)
        self.stored = np.full(shape, 0.0 if scores == "stored" else np.inf)
        self.scores = np.zeros(task.actions)

    def choose(self, user: int, step: int, allowed: NDArray[np.bool_]) -> int:
        width = 2 * math.log(step)
        for action in range(self.scores.size):
            if not allowed[action]:
                self.scores[action] = -np.inf
            elif self.fresh:
                self.scores[action] = self.bound(user, action, width)
            else:
                self.scores[action] = self.stored[user, action]
        return best_of(self.scores, self.rng)

    def learn(self, user: int, step: int, action: int, reward: float) -> None:
        self.pulls[user, action] += 1
        weight = self.forgetting if self.forgets else 1 / self.pulls[user, action]
        self.means[user, action] += weight * (reward - self.means[user, action])
        if not self.fresh:
            self.stored[user, action] = self.bound(user, action, 2 * math.log(step))

    def bound(self, user: int, action: int, width: float) -> float:
        pulls = self.pulls[user, action]
        if pulls == 0:
            return np.inf
        return float(self.means[user, action] + self.exploration * math.sqrt(width / pulls))
