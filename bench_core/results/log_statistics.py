"""The uncertainty and the support of an estimate from a replayed log.

Every seed replays the same rows, so the seeds alone would miss the luck in those rows. Each run
therefore keeps its sums in interleaved folds of the rows, which are nearly independent.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import stdtrit

from bench_core.contracts.arrays import Array, Booleans, Floats
from bench_core.play.log_tally import EFFECTIVE_SIZE, ESTIMATES, ROWS, WEIGHTS
from bench_core.results.statistics import ALPHA, known_mean

# A figure is withheld if its support is this many standard errors below the least that is accepted.
_SUPPORT_ERRORS = 3
_LEAST_SUPPORT = 0.98
# With rewards of 0 or 1, a normal approximation needs this many of the rarer outcome.
LEAST_EVENTS = 10
_ROUNDING = 1e-24  # a smaller variance is floating-point noise

Runs = Mapping[str, Array]  # an agent's arrays at one grid point, with the repeats first


def reward_samples(points: Sequence[tuple[Runs, int]], *, binary: bool = False) -> Floats:
    """Return samples whose mean is the estimated reward, and whose t interval covers both the log's
    noise and the seeds'. Each of the `points` comes with the index of the group of users.

    The means by seed and fold are a two-way layout with random effects. There is one sample for
    each fold and one for each seed, scaled so that the variance of the samples' mean is the sum of
    the two components. Two agents' samples are paired, as their rows and seeds are.
    """
    table = known_mean(np.array([_fold_means(runs, ESTIMATES, group) for runs, group in points]))
    used = np.any([runs[ROWS][0, group] > 0 for runs, group in points], axis=0)
    if used.sum() < 2:
        return np.full(1, table.mean())
    table, mean = table[:, used], float(table.mean())
    seeds, folds = table.shape
    by_fold: Floats = (table.mean(axis=0) - mean) * folds / len(used)
    if binary:
        size = float(np.mean([runs[EFFECTIVE_SIZE][:, group] for runs, group in points]))
        by_fold = _widened_if_rare(by_fold, mean, size)
    if seeds == 1:
        return mean + by_fold
    by_seed = table.mean(axis=1) - mean
    rest = (table - table.mean(axis=0) - by_seed[:, None]) * folds / len(used)

    count = folds + seeds
    from_rows = by_fold.var(ddof=1) / folds
    # The folds already hold the noise with which each seed's mean is measured, so it is taken out.
    measured = by_seed.var(ddof=1) / seeds
    from_seeds = measured - (rest**2).sum() / ((seeds - 1) * (folds - 1) * seeds * folds)
    seed_scale = 0.0
    if from_seeds > 0:
        # Few seeds give few degrees of freedom. Widen their part to Satterthwaite's interval.
        total = from_rows + from_seeds
        freedom = total**2 / (from_rows**2 / (folds - 1) + from_seeds**2 / (seeds - 1))
        widening = stdtrit(freedom, 1 - ALPHA / 2) / stdtrit(count - 1, 1 - ALPHA / 2)
        seed_scale = max(total * widening**2 - from_rows, 0) / measured
    parts = (
        by_fold / np.sqrt(folds * (folds - 1)),
        by_seed * np.sqrt(seed_scale / (seeds * (seeds - 1))),
    )
    samples: Floats = mean + np.concatenate(parts) * np.sqrt(count * (count - 1))
    return samples


def _widened_if_rare(deviations: Floats, mean: float, size: float) -> Floats:
    """An agent that met almost no clicks has almost no spread, although its figure is uncertain.
    Add the variance of two more clicks, as the interval of Agresti and Coull does."""
    variance = deviations.var(ddof=1) / len(deviations)
    if size * min(mean, 1 - mean) >= LEAST_EVENTS or variance < _ROUNDING:
        return deviations
    return deviations * float(np.sqrt(1 + 2 / (size + 4) ** 2 / variance))


def support_of(runs: Runs) -> Floats:
    """Return the mean importance weight of the agent's choices, by repeat and group. It is 1 in
    expectation if the logging policy could have made each of those choices."""
    with np.errstate(invalid="ignore"):
        support: Floats = runs[WEIGHTS].sum(axis=2) / runs[ROWS].sum(axis=2)
    return support


def lacks_support(runs: Runs) -> Booleans:
    """Say for each group of users whether the support is clearly below 1."""
    lacking = []
    for group in range(runs[ROWS].shape[1]):
        by_fold = _fold_means(runs, WEIGHTS, group).mean(axis=0)
        support, variance = by_fold.mean(), by_fold.var(ddof=1) / len(by_fold)
        # Matches are counts, so a log with few of them by chance also understates their variance.
        # It is scaled to what it would be at full support.
        error = np.sqrt(variance / support) if support > 0 else 0.0
        lacking.append(support + _SUPPORT_ERRORS * error < _LEAST_SUPPORT)
    return np.array(lacking)


def _fold_means(runs: Runs, name: str, group: int) -> Floats:
    """Return a mean for each repeat and fold. Folds differ in size, so the ratio of sums is
    linearized: the plain mean over the folds is then the mean over the rows."""
    sums, rows = runs[name][:, group], runs[ROWS][:, group]
    with np.errstate(invalid="ignore"):
        mean = sums.sum(axis=1, keepdims=True) / rows.sum(axis=1, keepdims=True)
        means: Floats = mean + (sums - mean * rows) / rows.mean(axis=1, keepdims=True)
    return means
