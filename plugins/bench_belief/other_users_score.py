"""Scores each hidden state by how common it has lately been among all users."""

import math

import numpy as np

from bench_belief.adagrad import AdaGrad
from bench_belief.vectors import dot
from bench_core import Floats, Task, compiled

_TURNOVER = 3  # the shares are renewed so many times in a round of all users
_GAIN = 3  # makes the square root of a share about as large as a log-odds


@compiled(boundscheck=False)
class OtherUsers:
    """Uses the other users as evidence of which action is best for this user.

    The popularity of a hidden state (an action that may be best) is a moving average of the
    probability that all users' beliefs give it. Its level is 3 times the square root of that
    popularity. The state's score is w₀ × level + w₁ × the change of the level since this user's
    last step. The weights w₀ and w₁ are learned. They start at 0, and stay near 0 unless users
    change together. The score is added to the state's log-probability in this user's belief.
    """

    def __init__(self, task: Task) -> None:
        self.rate = min(0.5, _TURNOVER / task.users)
        self.shares = np.full(task.actions, 1 / task.actions)
        self.level, self.change = np.zeros(task.actions), np.zeros(task.actions)
        self.last_levels = np.full((task.users, task.actions), _GAIN / math.sqrt(task.actions))
        self.weights = AdaGrad(2, 0, rate=0.2, low=-3, high=3)

    def add_to(self, scores: Floats, user: int, persistence: float) -> None:
        """Adds the other users' evidence for each hidden state to the log-scale `scores`.

        The evidence is multiplied by `persistence`, which is below 1 if late rewards have left it
        out of date.
        """
        weights = self.weights.values
        for state in range(scores.size):
            level = _GAIN * math.sqrt(self.shares[state])
            self.level[state], self.change[state] = level, level - self.last_levels[user, state]
            scores[state] += persistence * (weights[0] * level + weights[1] * self.change[state])

    def learn(self, user: int, belief: Floats, gradient: Floats) -> None:
        """Learns how far to trust the other users, and adds this user's belief to the states'
        popularity.

        `gradient` is that of the reward's log-likelihood with respect to the states' scores.
        """
        self.weights.ascend(0, dot(gradient, self.level))
        self.weights.ascend(1, dot(gradient, self.change))
        for state in range(belief.size):
            self.last_levels[user, state] = self.level[state]
            self.shares[state] += self.rate * (belief[state] - self.shares[state])
