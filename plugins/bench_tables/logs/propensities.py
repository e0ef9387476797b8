"""Chooses how far a log is thinned, and checks its propensities against its frequencies."""

import numpy as np

from bench_core import Floats
from bench_tables.column_lookup import quoted
from bench_tables.logs.decisions import Decisions

LEAST_PROPENSITY = 1e-12
_QUANTILE = 0.01  # at most this share of the rows has a propensity below the level of thinning
_AMPLE_REWARDS = 10_000  # an agent that is told this many needs no higher level
_STANDARD_ERRORS = 4.5  # so that a sound log of 100 actions is doubted under once in 1,000 times
_ROUNDING = 0.05  # propensities that were rounded to two digits may be off by this share


def thinning_level(propensities: Floats) -> float:
    """Return c, such that a row is told with the chance min(1, c/p).

    With the least propensity as c, an agent learns from a fair sample of its own choices. That is
    given up only where a few tiny propensities would cost it over half of its rewards.
    """
    least = float(propensities.min())
    low = float(np.quantile(propensities, _QUANTILE, method="lower"))
    return least if low <= 2 * least or least * len(propensities) >= _AMPLE_REWARDS else low


def misfit_caution(log: Decisions) -> str:
    """Return a caution if an action was logged more or less often than its propensities imply.

    Over the rows at which an action is available, the mean of [it was logged] / p should be 1.
    """
    assert log.propensities is not None
    weights, count = 1 / log.propensities, len(log.names)
    expected, totals = log.times_available(), np.bincount(log.actions, weights, count)
    # A row adds 1/p - 1 to the variance. The sample shows that well if a total is too high. If it
    # is too low, the rows with the largest weights may be the ones that it lacks by chance.
    sampled = np.bincount(log.actions, weights * (weights - 1), count)
    largest = np.zeros(count)
    np.maximum.at(largest, log.actions, weights)
    largest[largest == 0] = weights.max()
    variances = np.where(totals > expected, sampled, expected * (largest - 1))
    errors = np.abs(totals - expected)
    misfits = (errors > _STANDARD_ERRORS * np.sqrt(variances)) & (errors > _ROUNDING * expected)
    if not misfits.any():
        return ""
    ratios = totals / np.maximum(expected, 1)
    worst = int(np.where(misfits, np.abs(ratios - 1), -1).argmax())
    advice = "Check that each is the chance of the logged action, and that no rows were filtered."
    if ratios[worst] < 1:
        advice += " If the action could not always be played, set available."
    return (
        f"the propensities do not fit how often the actions were logged, for {misfits.sum():,} of "
        f"the {count:,} actions. Weighted by 1/p, the rows of {quoted(log.names[worst])} come to "
        f"{ratios[worst]:.2f} times the decisions, where 1 is right. {advice}"
    )
