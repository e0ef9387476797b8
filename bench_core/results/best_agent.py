"""Ranks the agents of a run with one environment, and tests each against the leader."""

from dataclasses import replace

import numpy as np

from bench_core.contracts.arrays import Floats
from bench_core.contracts.file_advisor import AgentResult
from bench_core.plan.user_groups import EVERYONE
from bench_core.results.log_evidence import evidence_of
from bench_core.results.record import Record
from bench_core.results.statistics import ALPHA, against_the_best, estimate, paired_p
from bench_core.suite.entries import assignments
from bench_core.suite.loading import ESTIMATED_REWARD

_STRETCHES = 10


def compare_with_leader(record: Record, metric: str) -> list[AgentResult]:
    """Return the leader, and then the other agents from the best mean on, without oracles.

    A difference from the leader counts only if it is significant over the seeds, and also over
    the tenths of the data. Every seed plays the same rows, so seeds alone say nothing about the
    luck in those rows.
    """
    if record.environments[0].is_log:
        return _on_log(record)
    curves = {}
    for agent in record.done(0):
        curve = record.samples(0, agent, f"curve/{metric}", EVERYONE)
        if curve is not None and not record.agents[agent].oracle:
            curves[agent] = curve
    order = _leader_first(record, sorted(curves, key=lambda agent: curves[agent][:, -1].mean()))

    by_seed = np.array([curves[agent][:, -1] for agent in order])
    by_stretch = np.array([_increase_by_stretch(curves[agent]) for agent in order])
    over_seeds, over_stretches = (against_the_best(each) < ALPHA for each in (by_seed, by_stretch))
    return [
        replace(
            _result(record, agent, by_seed[place]),
            differs_from_leader=bool(over_seeds[place] and over_stretches[place]),
            differs_over_seeds=bool(over_seeds[place]),
        )
        for place, agent in enumerate(order)
    ]


def _on_log(record: Record) -> list[AgentResult]:
    """The same for a replayed log, where each agent is also tested against the logging policy.
    Agents without support come last."""
    samples = {}
    for agent in record.done(0):
        found = record.samples(0, agent, f"value/{ESTIMATED_REWARD}", EVERYONE)
        if found is not None and not record.agents[agent].oracle:
            samples[agent] = found
    scored = [agent for agent in samples if not np.isnan(samples[agent]).all()]
    ranked = sorted(scored, key=lambda agent: -samples[agent].mean())
    order = _leader_first(record, ranked)
    against_leader, against_best = (
        dict(zip(agents, against_the_best(np.array([samples[agent] for agent in agents]))))
        for agents in (order, ranked)
    )
    logger = next((agent for agent in scored if record.agents[agent].logged), None)

    results = []
    for agent in [*order, *(agent for agent in samples if agent not in scored)]:
        result = replace(
            _result(record, agent, samples[agent]),
            differs_from_leader=bool(against_leader.get(agent, 1) < ALPHA),
            evidence=evidence_of(record, 0, agent),
            is_logging_policy=record.agents[agent].logged,
        )
        if logger is not None and agent != logger and agent in scored:
            gain = estimate(samples[agent] - samples[logger])
            # Where the table has a test of this pair, that test decides. Any other pair gets
            # Bonferroni's correction. Both allow for having picked among many agents.
            if ranked[0] in (agent, logger):
                p_value = against_best[agent if ranked[0] == logger else logger]
            else:
                p_value = paired_p(samples[logger], samples[agent][None])[0] * (len(ranked) - 1)
            result = replace(result, gain_margin=gain.margin)
            if p_value < ALPHA:
                result = replace(result, against_log="better" if gain.mean > 0 else "worse")
        results.append(result)
    return results


def _leader_first(record: Record, ranked: list[int]) -> list[int]:
    leader = next((agent for agent in ranked if not record.agents[agent].control), None)
    return sorted(ranked, key=lambda agent: agent != leader)


def _result(record: Record, agent: int, samples: Floats) -> AgentResult:
    info, found = record.agents[agent], estimate(samples)
    return AgentResult(
        label=info.label,
        is_control=info.control,
        mean=found.mean,
        margin=found.margin,
        differs_from_leader=False,
        settings=assignments(info.parameters_on(record.environments[0])),
    )


def _increase_by_stretch(curves: Floats) -> Floats:
    """Return how much the mean of the seeds' cumulative curves rises in each stretch."""
    points = curves.shape[1]
    ends = np.unique(np.arange(1, _STRETCHES + 1) * points // _STRETCHES)
    increases: Floats = np.diff(curves.mean(axis=0)[ends[ends > 0] - 1], prepend=0)
    return increases
