import math
from typing import Literal

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bench_baselines.choosing import best_of
from bench_core import Task, compiled

Scores = Literal["fresh", "stored", "stored-optimistic"]


@compiled(boundscheck=False)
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
        # A score is base + weight(step) · width. A stored score is all base.
        self.bases = np.full(shape, 0.0 if scores == "stored" else np.inf)
        self.widths, self.scores = np.zeros(shape), np.zeros(task.actions)

    def weight(self, step: int) -> float:
        return self.exploration * math.sqrt(2 * math.log(step))

    def choose(self, user: int, step: int, allowed: NDArray[np.bool_]) -> int:
        weight, bases, widths = self.weight(step), self.bases[user], self.widths[user]
        for action in range(self.scores.size):
            score = bases[action] + weight * widths[action]
            self.scores[action] = score if allowed[action] else -np.inf
        return best_of(self.scores, self.rng)

    def learn(self, user: int, step: int, action: int, reward: float) -> None:
        self.pulls[user, action] += 1
        share = 1 / self.pulls[user, action]
        rate = self.forgetting if self.forgets else share
        self.means[user, action] += rate * (reward - self.means[user, action])
        self.bases[user, action] = self.means[user, action]
        if self.fresh:
            self.widths[user, action] = math.sqrt(share)
        else:
            self.bases[user, action] += self.weight(step) * math.sqrt(share)
