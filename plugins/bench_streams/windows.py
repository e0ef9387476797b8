"""Each action's mean reward in each window of a recording."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench_core import Floats, Integers


def latest(weights: NDArray[Any]) -> Integers:
    """For each window and action, the last window that saw the action; -1 if none has yet."""
    return np.maximum.accumulate(np.where(weights > 0, np.arange(len(weights))[:, None], -1))


def window_means(totals: NDArray[Any], weights: NDArray[Any]) -> Floats:
    """A row a window. An action that one does not see keeps its last mean, and until it is
    first seen, it has the mean of all actions together so far."""
    source, so_far = latest(weights), weights.sum(axis=1).cumsum()
    own = np.take_along_axis(totals / np.where(weights > 0, weights, 1), source, axis=0)
    pooled = totals.sum(axis=1).cumsum() / np.where(so_far > 0, so_far, 1)
    return np.where(source >= 0, own, pooled[:, None])
