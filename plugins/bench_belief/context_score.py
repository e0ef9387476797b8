"""What a context says about the state, and how far to believe it."""

import math

import numpy as np

from bench_belief.adagrad import Weights, dot
from bench_core import Floats, Task, compiled

_RECENT = 3  # contexts of a user against which a new one is judged
_FAMILIAR, _STRANGE = 0.2, 0.8  # mean squared distances, in standard deviations
_CLIP = 4.0  # deviations; one wild feature must not outweigh the rest
_RATE = 0.15  # AdaGrad's, for the slopes
_LAG = 0.5  # how fast a user's recent scores follow the latest
_NEGLIGIBLE = 1e-3  # a smaller gradient is skipped, which saves time
_BLAME = 0.3  # the weight of a foreseen miss, beside a surprise


@compiled(boundscheck=False)
class Senses:
    """Standardises a context, and rates its novelty: 0 if it is like a recent one, up to 2."""

    def __init__(self, task: Task, features: int) -> None:
        self.count, self.novelty = 0, 0
        self.mean, self.variance, self.z = (
            np.zeros(features),
            np.zeros(features),
            np.zeros(features),
        )
        self.recent = np.zeros((task.users, _RECENT, features))
        self.slot = np.zeros(task.users, np.int64)

    def take(self, user: int, context: Floats) -> None:
        self.count += 1
        share, z = 1 / self.count, self.z
        for i in range(z.size):
            gap = context[i] - self.mean[i]
            self.mean[i] += share * gap
            self.variance[i] = (1 - share) * (self.variance[i] + share * gap * gap)
            if not self.variance[i] < np.inf:
                raise ValueError("a feature is too large to be squared. Scale the features")
            z[i] = min(max((1 - share) * gap / math.sqrt(self.variance[i] + 1e-300), -_CLIP), _CLIP)
        nearest = np.inf
        for slot in range(_RECENT):
            distance = 0.0
            for i in range(z.size):
                distance += (z[i] - self.recent[user, slot, i]) ** 2
            nearest = min(nearest, distance)
        self.novelty = int(nearest > _FAMILIAR * z.size) + int(nearest > _STRANGE * z.size)
        for i in range(z.size):
            self.recent[user, self.slot[user], i] = z[i]
        self.slot[user] = (self.slot[user] + 1) % _RECENT


@compiled(boundscheck=False)
class ContextScore:
    """gate × (a linear score of the context + a weight × the user's recent scores).

    The gate is the user's times that of the context's novelty. The second term learns to take
    back what a lingering context has said already. All of it learns from rewards alone, never
    from the filter's own guesses.
    """

    def __init__(self, task: Task, senses: Senses) -> None:
        self.senses, self.gate = senses, 0.0
        self.slopes = np.zeros((len(senses.z), task.actions))
        self.squares = np.ones_like(self.slopes)
        self.trust = Weights(task.users, 1, rate=1.0, low=0, high=4)
        self.by_novelty = Weights(3, 1, rate=0.1, low=0.05, high=4)
        self.echo = Weights(1, 0, rate=0.2, low=-3, high=3)
        self.linear, self.earlier = np.zeros(task.actions), np.zeros((task.users, task.actions))

    def add_to(self, scores: Floats, user: int) -> None:
        linear, earlier, z = self.linear, self.earlier[user], self.senses.z
        linear.fill(0.0)
        for i in range(z.size):
            for state in range(linear.size):
                linear[state] += z[i] * self.slopes[i, state]
        self.gate = self.trust.values[user] * self.by_novelty.values[self.senses.novelty]
        for state in range(linear.size):
            scores[state] += self.gate * (linear[state] + self.echo.values[0] * earlier[state])

    def learn(self, user: int, surprise: Floats, action: int, foreseen_miss: float) -> None:
        """`surprise` is the belief after the reward less that before: the scores' gradient.

        A miss that the filter foresaw is no surprise, but it counts against the action all the
        same. Otherwise a filter that is lost, and knows it, would never learn its way out.
        """
        linear, earlier, z, novelty = (
            self.linear,
            self.earlier[user],
            self.senses.z,
            self.senses.novelty,
        )
        slope, trust = dot(surprise, linear), self.trust.values[user]
        self.trust.climb(user, slope * self.by_novelty.values[novelty])
        self.by_novelty.climb(novelty, slope * trust)
        self.echo.climb(0, self.gate * dot(surprise, earlier))
        blame = _BLAME * foreseen_miss
        for state in range(linear.size):
            earlier[state] += _LAG * min(self.gate, 1.0) * (linear[state] - earlier[state])
            push = surprise[state] + (-blame if state == action else blame / (linear.size - 1))
            if abs(self.gate * push) > _NEGLIGIBLE:
                for i in range(z.size):
                    slope = self.gate * push * z[i]
                    self.squares[i, state] += slope * slope
                    self.slopes[i, state] += _RATE * slope / math.sqrt(self.squares[i, state])
