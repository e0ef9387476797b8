"""Scales a stream's features without a look at later rows."""

import math

import numpy as np

from bench_core import Floats, kernel
from bench_simulated import with_constant

# In standard deviations. The statistics get more room than the scores, to follow a real shift.
_LARGEST_SCORE, _LARGEST_SURPRISE = 3.0, 10.0


def contexts_of(scores: Floats) -> Floats:
    """Standard scores as contexts of norm at most 1, with a constant feature."""
    clipped = np.clip(scores, -_LARGEST_SCORE, _LARGEST_SCORE)
    squares = np.maximum((clipped * clipped).sum(axis=1, keepdims=True), scores.shape[1])
    return with_constant(clipped / np.sqrt(squares))


@kernel
def running_scores(values: Floats) -> Floats:
    """Each value's standard score among its column's values up to and including itself.

    An outlier is pulled in before it joins the statistics, or it would flatten every later score.
    A constant start counts as one row, or it would make every later value an outlier.
    """
    scores = np.zeros(values.shape)
    for column in range(values.shape[1]):
        count, mean, squares = 1, values[0, column], 0.0  # Welford's recurrence
        for row in range(1, values.shape[0]):
            gap = values[row, column] - mean
            if squares > 0:
                reach = _LARGEST_SURPRISE * math.sqrt(squares / count)
                gap = min(max(gap, -reach), reach)
            elif gap * gap == 0:
                continue
            count += 1
            mean += gap / count
            squares += gap * gap * (count - 1) / count
            scores[row, column] = gap * (count - 1) / count / math.sqrt(squares / count)
    return scores
