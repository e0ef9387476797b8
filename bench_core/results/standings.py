"""Ranks agents, and marks those that are not significantly worse than the best."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Concatenate, Literal, ParamSpec

import numpy as np

from bench_core.contracts.arrays import Floats
from bench_core.plan.user_groups import EVERYONE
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
    """An agent's row in a ranking."""

    agent: int
    estimate: Estimate | None  # None if the agent has no result
    rank: int | None = None  # None for an oracle, and for an agent without a result
    mark: RankMark = ""


def _memoized(
    function: Callable[Concatenate[Record, Arguments], list[Standing]],
) -> Callable[Concatenate[Record, Arguments], list[Standing]]:
    """Cache a function's results in the record that it is given."""

    def memoized(
        record: Record, /, *args: Arguments.args, **keywords: Arguments.kwargs
    ) -> list[Standing]:
        key = (function, repr(args), repr(keywords))
        if key not in record.memo:
            record.memo[key] = function(record, *args, **keywords)
        return list(record.memo[key])

    return memoized


@_memoized
def standings(
    record: Record, environment: int, metric: str, group: str, points: Sequence[int] = ()
) -> list[Standing]:
    """Rank the agents on one metric of one environment, for a group of users.

    If the environment reacts to the actions, regret cannot compare agents. Its rows then have no
    ranks or marks, unless it is the environment's first metric.
    """
    samples = {}
    for agent in record.done(environment):
        found = record.samples(environment, agent, f"value/{metric}", group, points)
        if found is not None:
            samples[agent] = found
    rows = _ranked(record, samples, record.lower_is_better(metric))
    info = record.environments[environment]
    if info.reacts and metric in _REGRETS and metric != info.metrics[0]:
        return [Standing(row.agent, row.estimate) for row in rows]
    return rows


def wins(record: Record, environment: int) -> list[tuple[int, int]]:
    """Return the pairs of agents (better, worse) that differ significantly on the first metric."""
    metric = record.environments[environment].metrics[0]
    order = [row.agent for row in standings(record, environment, metric, EVERYONE) if row.rank]
    samples = [record.samples(environment, agent, f"value/{metric}", EVERYONE) for agent in order]
    apart = np.triu(all_pairs(np.array(samples)) < ALPHA)
    return [(order[better], order[worse]) for better, worse in np.argwhere(apart)]


def overall_environments(record: Record) -> list[int]:
    """Return the environments that count in an overall ranking: those that do not react to the
    actions, and on which some agent has a normalized regret."""
    return [
        environment
        for environment, info in enumerate(record.environments)
        if not info.reacts
        and any(
            _normalized_regret(record, environment, a) is not None for a in record.done(environment)
        )
    ]


def overall(record: Record) -> list[Standing]:
    """Rank the agents by their mean normalized regret over the environments. An agent is ranked
    only if it has a result on every one."""
    return _across_environments(record, overall_environments(record), pooled, untuned=False)


def scores(record: Record, environments: Sequence[int], *, untuned: bool = False) -> list[Standing]:
    """Rank the agents by score: the geometric mean of normalized regret over these environments.

    With `untuned`, tuned agents are scored at the settings that the suite gave them.
    """
    return _across_environments(record, environments, score_samples, untuned)


@_memoized
def _across_environments(
    record: Record,
    environments: Sequence[int],
    combine: Callable[[list[Floats]], Floats],
    untuned: bool,
) -> list[Standing]:
    samples = {}
    for agent in range(len(record.agents)):
        found = [
            _normalized_regret(record, environment, agent, untuned) for environment in environments
        ]
        known = [each for each in found if each is not None]
        if known and len(known) == len(found):
            samples[agent] = combine(known)
    return _ranked(record, samples, lower_is_better=True)


def _normalized_regret(
    record: Record, environment: int, agent: int, untuned: bool = False
) -> Floats | None:
    other = untuned and UNTUNED in record.arrays.get((environment, agent, 0), ())
    samples = record.samples(
        environment, agent, UNTUNED if other else f"value/{NORMALIZED_REGRET}", EVERYONE
    )
    return None if samples is None or np.isnan(samples).all() else samples


def _ranked(record: Record, samples: dict[int, Floats], lower_is_better: bool) -> list[Standing]:
    """Return a row for every agent: the ranked ones, best first, then the oracles, and then the
    agents without a result. Agents with equal means share a rank."""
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
        rank: int | None = place + 1
        if place > 0 and math.isclose(costs[agent], costs[order[place - 1]], rel_tol=1e-12):
            rank = rows[-1].rank
        mark: RankMark = ""
        if rank == 1:
            mark = "best"
        elif estimates[agent].n > 1 and not behind[place]:
            mark = "tied"
        rows.append(Standing(agent, estimates[agent], rank, mark))
    rest = [agent for agent in range(len(record.agents)) if agent not in costs]
    # The logging policy has a row only where there is a log.
    rest = [agent for agent in rest if agent in estimates or not record.agents[agent].logged]
    rest.sort(key=lambda agent: agent not in estimates)
    return rows + [Standing(agent, estimates.get(agent)) for agent in rest]
