"""Linear scores of the context. Along whitened directions, correlated features teach as fast as
others."""

import math

import numpy as np

from bench_belief import dot
from bench_core import Floats, Task, compiled
from bench_generalist.vectors import soften, times

_MEMORY = 1000.0  # contexts over which their covariance is taken
_FAST_MEMORY = 60.0  # decisions, of the regression that is to follow abrupt changes
_PLAIN_PACE = 0.3  # over the length of a typical context
_FIRST_ROWS = 5.0  # the covariance starts as if from so many uncorrelated contexts
_RIDGE = 0.05  # of a feature's variance; directions with less are mostly noise
_LOGISTIC_PACE = 8.0  # a softmax's loss curves about so much less than a square does
_SHARPNESS = 4.0  # makes a linear estimate of a chance about as steep as its log-odds


@compiled(boundscheck=False)
class Whitener:
    def __init__(self, size: int) -> None:
        self.inverse, self.direction, self.spare = np.eye(size), np.zeros(size), np.zeros(size)
        self.count, self.length, self.axis = _FIRST_ROWS, 0.0, 0

    def learn(self, x: Floats) -> None:
        """Fills `direction` and `length`. The ridge comes in as a made-up row along an axis, in
        turn, so the inverse takes two steps of Sherman and Morrison's."""
        inverse, direction, spare = self.inverse, self.direction, self.spare
        self.count, self.axis = min(self.count + 1, _MEMORY), (self.axis + 1) % x.size
        times(x, inverse, direction)
        self.length, earlier, axis = dot(direction, x), self.count - 1, self.axis
        first = 1 / (earlier + self.length)
        for i in range(x.size):
            spare[i] = inverse[axis, i] - first * direction[axis] * direction[i]
        second, grow = 1 / (earlier / (_RIDGE * x.size) + spare[axis]), self.count / earlier
        for i in range(x.size):
            for j in range(x.size):
                less = first * (direction[i] * direction[j]) + second * (spare[i] * spare[j])
                inverse[i, j] = grow * (inverse[i, j] - less)


@compiled(boundscheck=False)
class Regression:
    """Softmax regression is the sharper. Least squares has small weights, and so turns sooner."""

    def __init__(self, task: Task, logistic: bool) -> None:
        self.slopes = np.zeros((task.features + 1, task.actions))
        self.chances, self.logistic = np.zeros(task.actions), logistic

    def score(self, x: Floats, scores: Floats) -> None:
        times(x, self.slopes, self.chances)
        for action in range(scores.size):
            scores[action] = self.chances[action] * (1.0 if self.logistic else _SHARPNESS)
        if self.logistic:
            soften(self.chances)

    def learn(self, direction: Floats, pace: float, answer: Floats) -> None:
        errors, slopes = self.chances, self.slopes
        for action in range(answer.size):
            errors[action] = pace * (answer[action] - errors[action])
        for i in range(direction.size):
            for action in range(answer.size):
                slopes[i, action] += direction[i] * errors[action]


@compiled(boundscheck=False)
class Regressions:
    """Three opinions. The plain one takes big steps, unwhitened, and so learns from few rows."""

    def __init__(self, task: Task) -> None:
        self.whitener, self.plain_pace = Whitener(task.features + 1), _PLAIN_PACE
        self.plain_pace /= math.sqrt(task.features + 1)
        self.slow, self.fast, self.plain = (Regression(task, each) for each in (True, False, True))

    def score(self, x: Floats, scores: Floats) -> None:
        self.slow.score(x, scores[0])
        self.fast.score(x, scores[1])
        self.plain.score(x, scores[2])

    def learn(self, x: Floats, answer: Floats) -> None:
        whitener = self.whitener
        whitener.learn(x)
        direction, count, length = whitener.direction, whitener.count, whitener.length
        self.slow.learn(direction, _LOGISTIC_PACE / (count + length), answer)
        self.fast.learn(direction, 1 / (min(count, _FAST_MEMORY) + length), answer)
        self.plain.learn(x, self.plain_pace, answer)
