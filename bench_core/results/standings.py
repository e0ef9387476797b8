"""Who leads, and who cannot be told from the leader."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Concatenate, Literal, ParamSpec

import numpy as np

from bench_core.contracts.arrays import Floats
from bench_core.plan.groups import EVERYONE
from bench_core.results.record import UNTUNED, Record
from bench_core.results.statistics import (
    ALPHA,
    Estimate,
    against_the_best,
    all_pairs,
    estimate,
    pooled,
    score_samples,
)
from bench_core.suite.loading import ALWAYS_COMPUTED, NORMALIZED_REGRET

Arguments = ParamSpec("Arguments")
RankMark = Literal["best", "tied", ""]
_REGRETS = (*ALWAYS_COMPUTED, "static-regret")


@dataclass(frozen=True)
class Standing:
    agent: int
    estimate: Estimate | None  # None: it has no figure
    rank: int | None = None  # None also for an oracle
    mark: RankMark = ""


def _remembered(
    function: Callable[Concatenate[Record, Arguments], list[Standing]],
) -> Callable[Concatenate[Record, Arguments], list[Standing]]:
    def recall(
        record: Record, /, *args: Arguments.args, **keywords: Arguments.kwargs
    ) -> list[Standing]:
        if (key := (function, repr(args), repr(keywords))) not in record.memo:
            record.memo[key] = function(record, *args, **keywords)
        return list(record.memo[key])

    return recall


@_remembered
def standings(
    record: Record, environment: int, metric: str, group: str, points: Sequence[int] = ()
) -> list[Standing]:
    samples = {
        agent: found
        for agent in record.done(environment)
        if (found := record.samples(environment, agent, f"value/{metric}", group, points))
        is not None
    }
    rows = _ranked(record, samples, record.lower_is_better(metric))
    info = record.environments[environment]
    if info.reacts and metric in _REGRETS and metric != info.metrics[0]:
        return [Standing(row.agent, row.estimate) for row in rows]
    return rows


def wins(record: Record, environment: int) -> list[tuple[int, int]]:
    """The pairs in which the first is better than the second beyond noise, on the first metric."""
    metric = record.environments[environment].metrics[0]
    order = [row.agent for row in standings(record, environment, metric, EVERYONE) if row.rank]
    samples = [record.samples(environment, agent, f"value/{metric}", EVERYONE) for agent in order]
    apart = np.triu(all_pairs(np.array(samples)) < ALPHA)
    return [(order[better], order[worse]) for better, worse in np.argwhere(apart)]


def overall_environments(record: Record) -> list[int]:
    """Those in which some agent has a normalized regret, and regret can compare agents."""
    return [
        environment
        for environment, info in enumerate(record.environments)
        if not info.reacts
        and any(_normalized(record, environment, a) is not None for a in record.done(environment))
    ]


def overall(record: Record) -> list[Standing]:
    """By the mean of the environments' normalized regrets. An agent must have them all."""
    return _across(record, overall_environments(record), pooled, untuned=False)


def scores(record: Record, environments: Sequence[int], *, untuned: bool = False) -> list[Standing]:
    """By their geometric mean. With `untuned`, at the settings that the suite gave."""
    return _across(record, environments, score_samples, untuned)


@_remembered
def _across(
    record: Record,
    environments: Sequence[int],
    join: Callable[[list[Floats]], Floats],
    untuned: bool,
) -> list[Standing]:
    samples = {}
    for agent in range(len(record.agents)):
        found = [_normalized(record, environment, agent, untuned) for environment in environments]
        if found and len(known := [each for each in found if each is not None]) == len(found):
            samples[agent] = join(known)
    return _ranked(record, samples, lower_is_better=True)


def _normalized(
    record: Record, environment: int, agent: int, untuned: bool = False
) -> Floats | None:
    other = untuned and UNTUNED in record.arrays.get((environment, agent, 0), ())
    samples = record.samples(
        environment, agent, UNTUNED if other else f"value/{NORMALIZED_REGRET}", EVERYONE
    )
    return None if samples is None or np.isnan(samples).all() else samples


def _ranked(record: Record, samples: dict[int, Floats], lower_is_better: bool) -> list[Standing]:
    """Best first; then the oracles, and then the agents without a figure."""
    estimates = {agent: estimate(values) for agent, values in samples.items()}
    costs = {
        agent: found.mean if lower_is_better else -found.mean
        for agent, found in estimates.items()
        if found.n and not record.agents[agent].oracle
    }
    order = sorted(costs, key=costs.__getitem__)
    behind = against_the_best(np.array([samples[agent] for agent in order])) < ALPHA
    rows: list[Standing] = []
    for place, agent in enumerate(order):
        level = place and math.isclose(costs[agent], costs[order[place - 1]], rel_tol=1e-12)
        rank = rows[-1].rank if level else place + 1
        tied = estimates[agent].n > 1 and not behind[place]
        mark: RankMark = "best" if rank == 1 else "tied" if tied else ""
        rows.append(Standing(agent, estimates[agent], rank, mark))
    rest = [agent for agent in range(len(record.agents)) if agent not in costs]
    rest.sort(key=lambda agent: agent not in estimates)
    return rows + [Standing(agent, estimates.get(agent)) for agent in rest]
