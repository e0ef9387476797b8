"""Online linear classifiers, which score each label by the context."""

import math

import numpy as np

from bench_belief import dot
from bench_core import Floats, Task, compiled
from bench_generalist.vectors import multiply, softmax

_MEMORY = 1000.0  # contexts over which their covariance is taken
_FAST_MEMORY = 60.0  # rewards, for the regression that follows abrupt changes
_PLAIN_RATE = 0.3  # the learning rate without whitening, times the norm of a typical context
_PRIOR_ROWS = 5.0  # the covariance starts as if from so many uncorrelated contexts
_RIDGE = 0.05  # of a feature's variance; directions with less variance are mostly noise
_LOGISTIC_RATE = 8.0  # the log loss has about so many times less curvature than the squared loss
_SHARPNESS = 4.0  # makes a linear estimate of a probability about as steep as its log-odds


@compiled(boundscheck=False)
class Whitener:
    """Decorrelates the features x for gradient steps, by tracking the inverse of their covariance
    C.

    C is a moving average of xxᵀ, plus a ridge.

    A gradient step along C⁻¹x, as in recursive least squares, learns as fast from correlated
    features as from independent ones.
    """

    def __init__(self, size: int) -> None:
        self.inverse, self.direction, self.column = np.eye(size), np.zeros(size), np.zeros(size)
        self.count, self.leverage, self.axis = _PRIOR_ROWS, 0.0, 0

    def learn(self, x: Floats) -> None:
        """Computes the decorrelated form of the features `x`, and then adds `x` to their covariance
        C.

        It sets `direction` to C⁻¹x, and `leverage` to xᵀC⁻¹x.

        The ridge is added along one axis at a time, so there are two Sherman-Morrison updates.
        """
        inverse, direction, column = self.inverse, self.direction, self.column
        self.count, self.axis = min(self.count + 1, _MEMORY), (self.axis + 1) % x.size
        multiply(x, inverse, direction)
        self.leverage = dot(direction, x)
        earlier, axis = self.count - 1, self.axis
        first = 1 / (earlier + self.leverage)
        for i in range(x.size):
            column[i] = inverse[axis, i] - first * direction[axis] * direction[i]
        second, growth = 1 / (earlier / (_RIDGE * x.size) + column[axis]), self.count / earlier
        for i in range(x.size):
            for j in range(x.size):
                decrease = first * (direction[i] * direction[j]) + second * (column[i] * column[j])
                inverse[i, j] = growth * (inverse[i, j] - decrease)


@compiled(boundscheck=False)
class LabelRegression:
    """A linear classifier that learns by gradient steps: softmax regression if `logistic`, and
    otherwise least squares.

    Softmax regression is sharper. Least squares has smaller coefficients, and so adapts sooner.
    """

    def __init__(self, task: Task, logistic: bool) -> None:
        self.coefficients = np.zeros((task.features + 1, task.actions))
        self.logistic = logistic
        self.predictions, self.errors = np.zeros(task.actions), np.zeros(task.actions)

    def score(self, x: Floats, scores: Floats) -> None:
        """Fills `scores` with each label's log-probability, up to a constant."""
        multiply(x, self.coefficients, self.predictions)
        scale = 1.0 if self.logistic else _SHARPNESS
        for action in range(scores.size):
            scores[action] = self.predictions[action] * scale
        if self.logistic:
            softmax(self.predictions)

    def learn(self, direction: Floats, rate: float, label: Floats) -> None:
        """Takes one gradient step that moves the last prediction towards the probabilities in
        `label`.

        `direction` is the feature vector, whitened or not, and `rate` is the step size.
        """
        errors, coefficients = self.errors, self.coefficients
        for action in range(label.size):
            errors[action] = rate * (label[action] - self.predictions[action])
        for i in range(direction.size):
            for action in range(label.size):
                coefficients[i, action] += direction[i] * errors[action]


@compiled(boundscheck=False)
class LabelRegressions:
    """Holds three linear classifiers of the label, which adapt at different speeds.

    `slow` is a whitened softmax regression, and `fast` is whitened least squares. `plain` is a
    softmax regression that takes large steps without whitening, and so learns from few rows.
    """

    def __init__(self, task: Task) -> None:
        self.whitener = Whitener(task.features + 1)
        self.plain_rate = _PLAIN_RATE / math.sqrt(task.features + 1)
        self.slow = LabelRegression(task, logistic=True)
        self.fast = LabelRegression(task, logistic=False)
        self.plain = LabelRegression(task, logistic=True)

    def score(self, x: Floats, scores: Floats) -> None:
        self.slow.score(x, scores[0])
        self.fast.score(x, scores[1])
        self.plain.score(x, scores[2])

    def learn(self, x: Floats, label: Floats) -> None:
        whitener = self.whitener
        whitener.learn(x)
        direction, count, leverage = whitener.direction, whitener.count, whitener.leverage
        self.slow.learn(direction, _LOGISTIC_RATE / (count + leverage), label)
        self.fast.learn(direction, 1 / (min(count, _FAST_MEMORY) + leverage), label)
        self.plain.learn(x, self.plain_rate, label)
