"""Ranks the agents of a run with one environment, and tests each against the leader."""

import numpy as np

from bench_core.contracts.advisor import AgentResult
from bench_core.contracts.arrays import Floats
from bench_core.plan.groups import EVERYONE
from bench_core.results.record import Record
from bench_core.results.statistics import ALPHA, against_the_best, estimate

_STRETCHES = 10


def compare_with_leader(record: Record, metric: str) -> list[AgentResult]:
    """Return the leader, and then the other agents from the lowest mean up, without oracles.

    A difference from the leader counts only if it is significant over the seeds, and also over
    the tenths of the data. Every seed plays the same rows, so seeds alone say nothing about the
    luck in those rows.
    """
    curves = {}
    for agent in record.done(0):
        curve = record.samples(0, agent, f"curve/{metric}", EVERYONE)
        if curve is not None and not record.agents[agent].oracle:
            curves[agent] = curve
    order = sorted(curves, key=lambda agent: curves[agent][:, -1].mean())
    leader = next((agent for agent in order if not record.agents[agent].control), None)
    if leader is None:
        return []
    order.remove(leader)
    order.insert(0, leader)

    by_seed = np.array([curves[agent][:, -1] for agent in order])
    by_stretch = np.array([_increase_by_stretch(curves[agent]) for agent in order])
    p_values = np.maximum(against_the_best(by_seed), against_the_best(by_stretch))
    return [
        AgentResult(
            label=record.agents[agent].label,
            is_control=record.agents[agent].control,
            mean=float(totals.mean()),
            margin=estimate(totals).margin,
            differs_from_leader=bool(p_value < ALPHA),
        )
        for agent, totals, p_value in zip(order, by_seed, p_values)
    ]


def _increase_by_stretch(curves: Floats) -> Floats:
    """Return how much the mean of the seeds' cumulative curves rises in each stretch."""
    points = curves.shape[1]
    ends = np.unique(np.arange(1, _STRETCHES + 1) * points // _STRETCHES)
    increases: Floats = np.diff(curves.mean(axis=0)[ends[ends > 0] - 1], prepend=0)
    return increases
