"""Tests whether a log shows any difference between its actions, beyond its own noise.

The simulation takes the estimated means as true, so enough seeds would rank agents even on means
that differ only by chance.
"""

import numpy as np
from scipy.special import chdtrc

from bench_tables.window_estimates import ObservedRewards

# The level is strict, because the number of windows is chosen on the same rows, and because
# ranking agents takes more than a bare sign that the actions differ.
_LEVEL = 0.001


def weakness_caution(observed: ObservedRewards, window: int) -> str:
    """Return a caution, or "". The test is an analysis of variance within each window."""
    shape = (observed.steps - 1) // window + 1, len(observed.names)
    cells = observed.rows // window * shape[1] + observed.actions
    weights, squares, sums = (
        np.bincount(cells, values, shape[0] * shape[1]).reshape(shape)
        for values in (observed.weights, observed.weights**2, observed.weights * observed.rewards)
    )
    seen = weights > 0
    means = sums / np.where(seen, weights, 1)
    rows = weights**2 / np.where(seen, squares, 1)  # Kish's effective sample size
    noise = np.average((observed.rewards - means.ravel()[cells]) ** 2, weights=observed.weights)
    freedom = int(seen.sum() - seen.any(axis=1).sum())
    if not noise or not freedom:
        return ""
    centres = (rows * means).sum(axis=1) / np.maximum(rows.sum(axis=1), 1)
    p_value = chdtrc(freedom, (rows * (means - centres[:, None]) ** 2).sum() / noise)
    if p_value < _LEVEL:
        return ""
    return (
        "the log is too weak to rank agents. It has too few rows to be sure that the actions' "
        f"means differ at all (p = {p_value:.2g}). Log more rows."
    )
