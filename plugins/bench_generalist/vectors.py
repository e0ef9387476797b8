"""Arithmetic on short vectors, in place, since making arrays is what costs."""

import math

import numpy as np

from bench_core import Floats, compiled

_CLIP = 4.0  # deviations; one wild feature must not outweigh the rest


@compiled(boundscheck=False)
class Scaler:
    """Standardises features by their last `memory` values or so, and puts a constant 1 in front."""

    def __init__(self, features: int, memory: float) -> None:
        self.count, self.memory = 0.0, memory
        self.mean, self.variance, self.scale = (np.zeros(features) for _ in range(3))

    def learn(self, context: Floats) -> None:
        self.count = min(self.count + 1, self.memory)
        share, mean, variance, scale = 1 / self.count, self.mean, self.variance, self.scale
        for i in range(mean.size):
            gap = context[i] - mean[i]
            mean[i] += share * gap
            variance[i] = (1 - share) * (variance[i] + share * gap * gap) + 1e-300
            scale[i] = 1 / math.sqrt(variance[i])

    def fill(self, scores: Floats, context: Floats) -> None:
        mean, scale = self.mean, self.scale
        scores[0] = 1.0
        for i in range(mean.size):
            scores[i + 1] = min(max((context[i] - mean[i]) * scale[i], -_CLIP), _CLIP)


@compiled(boundscheck=False)
def times(vector: Floats, matrix: Floats, out: Floats) -> None:
    for j in range(out.size):
        out[j] = 0.0
    for i in range(vector.size):
        factor = vector[i]
        for j in range(out.size):
            out[j] += factor * matrix[i, j]


@compiled(boundscheck=False)
def soften(scores: Floats) -> None:
    """The softmax."""
    top, total = -np.inf, 0.0
    for score in scores:
        top = max(top, score)
    for i in range(scores.size):
        scores[i] = math.exp(max(scores[i] - top, -40.0))
        total += scores[i]
    for i in range(scores.size):
        scores[i] *= 1 / total


@compiled(boundscheck=False)
def narrow(doubt: Floats, gain: Floats, variance: float, leak: float, prior: float) -> None:
    """A Kalman filter's step for its covariance: learn, then return by `leak` to `prior` × I."""
    for i in range(gain.size):
        for j in range(gain.size):
            doubt[i, j] = (1 - leak) * (doubt[i, j] - gain[i] * gain[j] * (1 / variance))
        doubt[i, i] += leak * prior
