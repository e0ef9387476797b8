"""Estimates each action's mean reward in each time window of a recorded log."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench_core import Floats, Integers


def latest(weights: NDArray[Any]) -> Integers:
    """Return, for each time window and action, the index of the latest window so far in which that
    action occurs, or -1 if it has not occurred yet."""
    return np.maximum.accumulate(np.where(weights > 0, np.arange(len(weights))[:, None], -1))


def window_means(totals: NDArray[Any], weights: NDArray[Any]) -> Floats:
    """Return the weighted mean rewards, with a row for each window and a column for each action.

    An action that is absent from a window keeps its last mean. Until it first occurs, it has the
    mean of all actions together so far.
    """
    source, so_far = latest(weights), weights.sum(axis=1).cumsum()
    own = np.take_along_axis(totals / np.where(weights > 0, weights, 1), source, axis=0)
    pooled = totals.sum(axis=1).cumsum() / np.where(so_far > 0, so_far, 1)
    return np.where(source >= 0, own, pooled[:, None])
