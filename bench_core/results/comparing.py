"""Paired comparisons of one agent with its rivals, and slopes of regret against the horizon."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bench_core.errors import InputError
from bench_core.plan.user_groups import EVERYONE
from bench_core.results.record import Record
from bench_core.results.statistics import Estimate, estimate, holm, known_mean, paired_p
from bench_core.suite.filters import label_named


@dataclass(frozen=True)
class Comparison:
    """A paired t test of an agent against one rival on one environment."""

    environment: int
    agent: int
    rival: int
    difference: Estimate  # the agent's value minus the rival's, on the first metric
    p: float  # NaN with one repeat
    adjusted: float  # the p-value after Holm's correction


def comparisons(record: Record, agent: str, rivals: Sequence[str]) -> list[Comparison]:
    """Test an agent against each rival on each environment where both have results.

    If no rivals are named, all other agents except the oracles are used. Holm's correction is
    applied over all the tests together.
    """
    labels = [each.label for each in record.agents]
    own = labels.index(label_named(agent, labels, "AGENT"))
    others = [labels.index(label_named(rival, labels, "RIVAL")) for rival in rivals]
    if own in others:
        raise InputError(f"RIVAL: {labels[own]} is the agent itself. Name another.")
    others = others or [i for i, each in enumerate(record.agents) if i != own and not each.oracle]
    cells, p_values = [], []
    for environment, info in enumerate(record.environments):
        name = f"value/{info.metrics[0]}"
        mine = record.samples(environment, own, name, EVERYONE)
        if mine is None:
            continue
        for rival in dict.fromkeys(others):
            theirs = record.samples(environment, rival, name, EVERYONE)
            if theirs is None:
                continue
            difference = estimate(mine - theirs)
            if difference.n > 0:
                cells.append((environment, own, rival, difference))
                p_values.append(paired_p(mine, theirs[None])[0] if difference.n > 1 else np.nan)
    if not cells:
        raise InputError(f"no environment has figures of both {labels[own]} and a rival.")
    raw = np.array(p_values)
    adjusted = raw.copy()
    adjusted[~np.isnan(raw)] = holm(raw[~np.isnan(raw)])
    return [Comparison(*cell, float(p), float(q)) for cell, p, q in zip(cells, raw, adjusted)]


def slopes(record: Record, environment: int) -> dict[int, Estimate]:
    """Return, for each agent, the least-squares slope of log mean regret on log horizon.

    The other keys of the grid are averaged over. The interval is a t interval by the delta method.
    The slope is NaN if a mean regret is not positive. The result is empty unless the environment's
    grid has at least two horizons.
    """
    info, found = record.environments[environment], {}
    horizons = info.grid.get("horizon", [])
    if len(horizons) < 2 or not all(type(each) in (int, float) and each > 0 for each in horizons):
        return {}
    logs = np.log(horizons) - np.log(horizons).mean()
    weights = logs / (logs @ logs)
    points = [[i for i, p in enumerate(info.points) if p.values["horizon"] == h] for h in horizons]
    for agent in record.done(environment):
        rows = [
            record.samples(environment, agent, "value/dynamic-regret", EVERYONE, s) for s in points
        ]
        if any(row is None for row in rows):
            continue
        samples = np.array(rows).T
        if ((means := known_mean(samples)) > 0).all():
            found[agent] = estimate((np.log(means) + samples / means - 1) @ weights)
        else:
            found[agent] = estimate(np.full(1, np.nan))
    return found
