"""Standardises a stream's features online, so that no row depends on later rows."""

import math

import numpy as np

from bench_core import Floats, kernel
from bench_simulated import with_constant

# Both are in standard deviations. Values are clipped less for the running statistics than for the
# scores, so that the statistics can follow a real shift.
_LARGEST_SCORE, _LARGEST_DEVIATION = 3.0, 10.0


def contexts_of(scores: Floats) -> Floats:
    """Turn z-scores into contexts: clip them, add a constant, and keep the norm at most 1."""
    clipped = np.clip(scores, -_LARGEST_SCORE, _LARGEST_SCORE)
    squares = np.maximum((clipped * clipped).sum(axis=1, keepdims=True), scores.shape[1])
    return with_constant(clipped / np.sqrt(squares))


@kernel
def running_scores(values: Floats) -> Floats:
    """Return each value's z-score among its column's values up to and including itself.

    An outlier is clipped before it joins the statistics, or it would flatten every later score. A
    run of equal values at the start counts as one row, or it would make every later value an
    outlier.
    """
    scores = np.zeros(values.shape)
    for column in range(values.shape[1]):
        count, mean, squares = 1, values[0, column], 0.0  # Welford's recurrence
        for row in range(1, values.shape[0]):
            deviation = values[row, column] - mean
            if squares > 0:
                limit = _LARGEST_DEVIATION * math.sqrt(squares / count)
                deviation = min(max(deviation, -limit), limit)
            elif deviation * deviation == 0:
                continue
            count += 1
            mean += deviation / count
            squares += deviation * deviation * (count - 1) / count
            scores[row, column] = deviation * (count - 1) / count / math.sqrt(squares / count)
    return scores
