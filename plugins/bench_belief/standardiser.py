"""Turns features into z-scores, by their running means and variances."""

import math

import numpy as np

from bench_core import Floats, compiled

_CLIP = 4.0  # standard deviations; one extreme feature must not outweigh the rest


@compiled(boundscheck=False)
class Standardiser:
    """Keeps each feature's mean and variance by Welford's update.

    After `memory` contexts, the averages become exponentially weighted, at the rate 1/memory.
    """

    def __init__(self, features: int, memory: float = math.inf) -> None:
        self.count, self.memory = 0.0, memory
        self.mean, self.variance = np.zeros(features), np.zeros(features)
        self.scale = np.zeros(features)  # one over the standard deviation

    def update_moments(self, context: Floats) -> None:
        self.count = min(self.count + 1, self.memory)
        rate, mean, variance = 1 / self.count, self.mean, self.variance
        for i in range(mean.size):
            gap = context[i] - mean[i]
            mean[i] += rate * gap
            variance[i] = (1 - rate) * (variance[i] + rate * gap * gap) + 1e-300
            if not variance[i] < np.inf:
                raise ValueError("a feature is too large to be squared. Scale the features")

    def learn(self, context: Floats) -> None:
        """Adds a context to the moments, and prepares the scales that `transform` uses."""
        self.update_moments(context)
        for i in range(self.scale.size):
            self.scale[i] = 1 / math.sqrt(self.variance[i])

    def learn_and_transform(self, context: Floats, out: Floats) -> None:
        """Adds a context to the moments, and writes its clipped z-scores into `out`.

        This is for callers that transform each context only once. It does not prepare the scales.
        """
        for i in range(out.size):
            out[i] = context[i] - self.mean[i]
        self.update_moments(context)
        shrink = 1 - 1 / self.count  # the mean has moved towards this context
        for i in range(out.size):
            out[i] = min(max(shrink * out[i] / math.sqrt(self.variance[i]), -_CLIP), _CLIP)

    def transform(self, context: Floats, out: Floats) -> None:
        """Writes the clipped z-scores at the end of `out`, which may start with an intercept."""
        mean, scale = self.mean, self.scale
        start = out.size - mean.size
        for i in range(mean.size):
            out[start + i] = min(max((context[i] - mean[i]) * scale[i], -_CLIP), _CLIP)
