import math

import numpy as np

from bench_belief.adagrad import Weights, dot
from bench_core import Floats, Task, compiled

_TURNOVER = 3  # the shares are renewed so many times in a round of all users
_GAIN = 3  # makes the root of a share about as large as a log-odds


@compiled(boundscheck=False)
class Crowd:
    """Where the last few users were, and how that has moved since this user's last step.

    Both weights start at 0, and stay near it unless users change together.
    """

    def __init__(self, task: Task) -> None:
        self.rate = min(0.5, _TURNOVER / task.users)
        self.shares = np.full(task.actions, 1 / task.actions)
        self.level, self.move = np.zeros(task.actions), np.zeros(task.actions)
        self.last = np.full((task.users, task.actions), _GAIN / math.sqrt(task.actions))
        self.weights = Weights(2, 0, rate=0.2, low=-3, high=3)

    def add_to(self, scores: Floats, user: int) -> None:
        weights = self.weights.values
        for state in range(scores.size):
            self.level[state] = level = _GAIN * math.sqrt(self.shares[state])
            self.move[state], self.last[user, state] = level - self.last[user, state], level
            scores[state] += weights[0] * level + weights[1] * self.move[state]

    def learn(self, belief: Floats, surprise: Floats) -> None:
        self.weights.climb(0, dot(surprise, self.level))
        self.weights.climb(1, dot(surprise, self.move))
        for state in range(belief.size):
            self.shares[state] += self.rate * (belief[state] - self.shares[state])
