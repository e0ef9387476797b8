"""How much of a replayed log stands behind each agent's estimated reward."""

import numpy as np

from bench_core.contracts.arrays import Floats
from bench_core.contracts.file_advisor import LogEvidence
from bench_core.plan.user_groups import EVERYONE
from bench_core.play.log_tally import ACTION_WEIGHTS, EFFECTIVE_SIZE, PLAYS, ROWS, TOLD
from bench_core.results.log_statistics import LEAST_EVENTS, support_of
from bench_core.results.record import Record
from bench_core.results.statistics import known_mean
from bench_core.suite.loading import ESTIMATED_REWARD

_LEAST_SAMPLES = 30  # the usual condition for a normal approximation
_LEAST_SHORTFALL = 0.1  # an action is named if it has this share of all the missing support
_NAMED_BELOW = 0.9  # and if its own support is below this


def diagnostics(record: Record, environment: int, agent: int, group: str) -> dict[str, Floats]:
    """Return the numbers that stand beside an estimate, each for every repeat. The result is empty
    unless the agent played a replayed log."""
    info = record.environments[environment]
    told, size = (record.samples(environment, agent, n, group) for n in (TOLD, EFFECTIVE_SIZE))
    if told is None or size is None:
        return {}
    supports = [
        support_of(record.arrays[environment, agent, index])[:, point.groups.index(group)]
        for index, point in enumerate(info.points)
        if group in point.groups
    ]
    found = {"effective-sample-size": size, "support": known_mean(np.array(supports))}
    return found if record.agents[agent].logged else {"rewards-told": told, **found}


def scored_rows(record: Record, environment: int) -> int:
    """Return the number of the log's rows that were scored, averaged over the grid."""
    counts = [
        runs[ROWS][0, 0].sum()
        for (index, _, _), runs in record.arrays.items()
        if index == environment and ROWS in runs
    ]
    return round(float(np.mean(counts))) if counts else 0


def evidence_of(record: Record, environment: int, agent: int) -> LogEvidence:
    """Describe the evidence for an agent that played a replayed log, over all users."""
    found = diagnostics(record, environment, agent, EVERYONE)
    size, mean = float(found["effective-sample-size"].mean()), _mean(record, environment, agent)
    few = size < _LEAST_SAMPLES
    if all(point.task.rewards == "binary" for point in record.environments[environment].points):
        # An agent that met no rare reward has an estimate near 0, so the logged rate counts too.
        logged = [a for a in record.done(environment) if record.agents[a].logged]
        rates = [mean, *(_mean(record, environment, each) for each in logged)]
        rarer = max((min(rate, 1 - rate) for rate in rates if not np.isnan(rate)), default=0)
        few = few or size * rarer < LEAST_EVENTS
    return LogEvidence(
        rows=scored_rows(record, environment),
        rewards_told=float(found["rewards-told"].mean()) if "rewards-told" in found else 0.0,
        effective_sample_size=size,
        support=float(found["support"].mean()),
        is_supported=not np.isnan(mean),
        is_scant=bool(few),
        unsupported_actions=_unsupported(record, environment, agent) if np.isnan(mean) else (),
    )


def _mean(record: Record, environment: int, agent: int) -> float:
    samples = record.samples(environment, agent, f"value/{ESTIMATED_REWARD}", EVERYONE)
    return np.nan if samples is None else float(samples.mean())


def _unsupported(record: Record, environment: int, agent: int) -> tuple[str, ...]:
    """Name the actions that account for most of the missing support, the worst first."""
    info = record.environments[environment]
    if info.shuffle:  # an action has another index under every seed
        return ()
    points = [record.arrays[environment, agent, index] for index in range(len(info.points))]
    worst = int(np.argmin([support_of(runs)[:, 0].mean() for runs in points]))
    plays, weights = (points[worst][name].sum(axis=0) for name in (PLAYS, ACTION_WEIGHTS))
    missing = np.maximum(plays - weights, 0)
    named = (missing >= _LEAST_SHORTFALL * missing.sum()) & (weights < _NAMED_BELOW * plays)
    names = info.points[worst].policy_arguments.get("actions")
    if not isinstance(names, list):
        names = list(range(len(plays)))
    return tuple(str(names[action]) for action in np.argsort(-missing) if named[action])
