"""Arithmetic on short vectors, done in place, since allocating would take most of the time."""

import math

import numpy as np

from bench_belief.vectors import normalise
from bench_core import Floats, compiled

_LOWEST_SCORE = -40.0  # relative to the highest, so that no probability underflows to 0


@compiled(boundscheck=False)
def multiply(vector: Floats, matrix: Floats, out: Floats) -> None:
    """Writes `vector @ matrix` into `out`."""
    for j in range(out.size):
        out[j] = 0.0
    for i in range(vector.size):
        factor = vector[i]
        for j in range(out.size):
            out[j] += factor * matrix[i, j]


@compiled(boundscheck=False)
def softmax(scores: Floats) -> None:
    """Replaces the scores by their softmax."""
    highest = -np.inf
    for score in scores:
        highest = max(highest, score)
    for i in range(scores.size):
        scores[i] = math.exp(max(scores[i] - highest, _LOWEST_SCORE))
    normalise(scores)


@compiled(boundscheck=False)
def kalman_update(
    covariance: Floats, gain: Floats, variance: float, drift: float, prior: float
) -> None:
    """Updates a Kalman filter's covariance P for one observation and one step of drift.

    P ← (1 − drift) · (P − ggᵀ / variance) + drift · prior · I, where g = Px is `gain`, and
    `variance` is that of the prediction's error.
    """
    for i in range(gain.size):
        for j in range(gain.size):
            covariance[i, j] = (1 - drift) * (covariance[i, j] - gain[i] * gain[j] * (1 / variance))
        covariance[i, i] += drift * prior
