"""Tests whether a log's best action depends on the context.

For each column, half of the rows choose a best action for each of its values, and one for all
values. The other half then say whether the first choice earns more. Columns are tested one at a
time, so an effect that needs two of them at once is missed.
"""

from statistics import NormalDist

import numpy as np

from bench_core import Integers
from bench_tables.column_roles import ColumnRoles
from bench_tables.columns.features import Feature
from bench_tables.logs.decisions import Decisions

_LEVEL = 0.01  # of all tests together, by Bonferroni's correction
_PERIODS = (1, 4)  # the log is also cut in time, since each value's best action may drift
_QUARTILES = (0.25, 0.5, 0.75)
_FEW_VALUES = 12  # a number with no more values than this is a code
_LEAST_ROWS = 10  # for a mean that is compared
_MAX_CELLS = 5_000_000


def column_that_matters(table: ColumnRoles, log: Decisions) -> str | None:
    """Return the column on which the best action depends most clearly, if there is one."""
    halves = np.random.default_rng(0).integers(2, size=len(log))
    scores = []
    for feature in table.possible_features(log.rows):
        groups = _groups(feature)
        for periods in _PERIODS:
            scores += [(z, feature.name) for z in _gains(log, groups, periods, halves)]
    if scores and max(scores)[0] > NormalDist().inv_cdf(1 - _LEVEL / len(scores)):
        return max(scores)[1]
    return None


def _groups(feature: Feature) -> Integers:
    """Number the feature's categories, values or quartiles. Gaps are the group 0."""
    known = ~np.isnan(feature.values)
    edges = np.unique(feature.values[known])
    if not feature.categories and len(edges) > _FEW_VALUES:
        edges = np.quantile(feature.values[known], _QUARTILES)
    return np.where(known, 1 + edges.searchsorted(feature.values), 0)


def _gains(log: Decisions, groups: Integers, periods: int, halves: Integers) -> list[float]:
    """Return the gain from knowing the group, in standard errors, with each half as the judge."""
    shape = (2, periods, int(groups.max()) + 1, len(log.names))
    if (size := int(np.prod(shape))) > _MAX_CELLS or not (pooled := log.rewards.var()):
        return []
    period = np.arange(len(log)) * periods // len(log)
    cells = np.ravel_multi_index((halves, period, groups, log.actions), shape)
    rewards = log.rewards - log.rewards.mean()
    counts, sums, squares = (
        np.bincount(cells, values, size).reshape(shape) for values in (None, rewards, rewards**2)
    )
    means = sums / np.maximum(counts, 1)
    # A cell of rare rewards may show no variance by chance, so it has at least that of the log.
    noise = np.maximum(squares / np.maximum(counts, 1) - means**2, pooled) / np.maximum(counts, 1)
    sizes = counts.sum(axis=(0, 3))[..., None]
    scores = []
    for chooser, judge in ((0, 1), (1, 0)):
        enough = counts[chooser] >= _LEAST_ROWS
        own = np.where(enough, means[chooser], -np.inf).argmax(axis=2)[..., None]
        # Each group counts by its size, and not by how often the logger gave it an action.
        overall = (np.where(enough, means[chooser], 0) * sizes).sum(axis=1)
        common = np.broadcast_to(overall.argmax(axis=1)[:, None, None], own.shape)
        pair = np.concatenate([own, common], axis=2)
        rows, mean, variance = (
            np.take_along_axis(each[judge], pair, axis=2) for each in (counts, means, noise)
        )
        weights = sizes[..., 0] * ((own != common)[..., 0] & (rows.min(axis=2) >= _LEAST_ROWS))
        gain = (weights * (mean[..., 0] - mean[..., 1])).sum()
        error = np.sqrt((weights**2 * variance.sum(axis=2)).sum())
        scores.append(float(gain / error) if error else 0.0)
    return scores
