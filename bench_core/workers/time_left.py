"""Estimates the time left from each agent's speed, since speeds can differ a thousandfold."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bench_core.contracts.arrays import Floats, Integers
from bench_core.plan.jobs import Job, JobRuns

Cell = tuple[int, int]  # an environment and an agent

_FIRST_GUESS = 1e-6  # seconds per decision
_FITTING_ROUNDS = 8
_COMPILING_SECONDS = 2  # before this, a run may still be compiling


class TimeLeft:
    """Estimates the time that the remaining runs need, from the seconds per decision of each agent
    on each environment.

    For a pair that has not run yet, the rate is predicted as the agent's rate elsewhere times the
    environment's slowdown for the other agents.
    """

    def __init__(self, wanted: Sequence[JobRuns], slots: int) -> None:
        self._slots = slots
        self._left: Counter[Cell] = Counter()  # decisions
        self._longest: Counter[Cell] = Counter()  # decisions of one run, which cannot be divided
        for batch in wanted:
            cell, decisions = batch.job.place.cell, batch.job.decisions
            self._left[cell] += len(batch.runs) * decisions
            self._longest[cell] = max(self._longest[cell], decisions)
        self._seconds: defaultdict[Cell, float] = defaultdict(float)
        self._done: Counter[Cell] = Counter()
        self._rates_underway: dict[Cell, float] = {}
        self._underway: Counter[Cell] = Counter()

    def finished(self, job: Job, seconds: float) -> None:
        cell, decisions = job.place.cell, job.decisions
        self._left[cell] -= decisions
        self._done[cell] += decisions
        self._seconds[cell] += seconds

    def failed(self, job: Job) -> None:
        self._left[job.place.cell] = 0

    def note_underway(self, underway: Iterable[tuple[Job, int, float]]) -> None:
        """Use the progress of unfinished runs, so that a slow agent's speed shows early."""
        self._underway.clear()
        for job, decisions, seconds in underway:
            if decisions > 0 and seconds > _COMPILING_SECONDS:
                self._rates_underway[job.place.cell] = seconds / decisions
                self._underway[job.place.cell] += decisions

    def estimate(self) -> "TimeEstimate":
        known = self._rates_underway | {
            c: max(self._seconds[c], 1e-9) / n for c, n in self._done.items()
        }
        agent_rates, slowdowns = _factors(known)
        usual, longest = statistics.median(agent_rates.values() or [_FIRST_GUESS]), 0.0
        work: defaultdict[int, float] = defaultdict(float)
        decisions: Counter[int] = Counter()
        for cell, left in (self._left - self._underway).items():
            rate = known.get(cell) or agent_rates.get(cell[1], usual) * slowdowns.get(cell[0], 1)
            work[cell[1]] += left * rate
            decisions[cell[1]] += left
            longest = max(longest, min(left, self._longest[cell]) * rate)
        seconds = max(sum(work.values()) / self._slots, longest)
        spent = sum(self._seconds.values()) / self._slots
        agents = {
            a: (work[a] / decisions[a], work[a] / self._slots) for a in work if a in agent_rates
        }
        return TimeEstimate(
            seconds, spent / (spent + seconds + 1e-9), len(agents) == len(work), agents
        )


class TimeEstimate(NamedTuple):
    seconds: float
    share: float  # the share of the work that is done
    complete: bool  # every agent's speed is known
    agents: dict[int, tuple[float, float]]  # seconds per decision, and seconds left


def _factors(rates: dict[Cell, float]) -> tuple[dict[int, float], dict[int, float]]:
    """Split the measured seconds per decision into a rate for each agent and a slowdown for each
    environment, whose product predicts them. The fit is by alternating least squares on
    logarithms."""
    places, agents = np.array(list(rates), np.int64).reshape(-1, 2).T
    logs = np.log(list(rates.values()))
    agent_rates = _means(agents, logs)
    for _ in range(_FITTING_ROUNDS):
        slowdowns = _means(places, logs - agent_rates[agents])
        agent_rates = _means(agents, logs - slowdowns[places])
    return (
        dict(zip(agents.tolist(), np.exp(agent_rates[agents]).tolist())),
        dict(zip(places.tolist(), np.exp(slowdowns[places]).tolist())),
    )


def _means(keys: Integers, values: Floats) -> Floats:
    """Return the mean of the values for each key, indexed by key."""
    return np.bincount(keys, values) / np.maximum(np.bincount(keys), 1)


def format_duration(seconds: float) -> str:
    """Format a duration in seconds, minutes or hours, such as "40 s" or "2.5 min"."""
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 5400:
        return f"{seconds / 60:.2g} min"
    return f"{seconds / 3600:.1f} h"
