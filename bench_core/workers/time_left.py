"""Estimates the time left. Agents differ a thousandfold, so counting runs would not do."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bench_core.contracts.arrays import Floats, Integers
from bench_core.plan.jobs import Batch, Job

Cell = tuple[int, int]  # an environment and an agent

_FIRST_GUESS = 1e-6  # seconds a decision
_FITTING_ROUNDS = 8
_GLIMPSE_SECONDS = 2  # before this, a run may still be compiling


class TimeLeft:
    """A cell that has not yet run is taken to go at its agent's pace elsewhere, times how much
    slower its environment has been for the other agents."""

    def __init__(self, wanted: Sequence[Batch], slots: int) -> None:
        self._slots = slots
        self._left: Counter[Cell] = Counter()  # decisions
        self._longest: Counter[Cell] = Counter()  # of one run, which only one worker can do
        for batch in wanted:
            cell, decisions = batch.job.place.cell, batch.job.decisions
            self._left[cell] += len(batch.runs) * decisions
            self._longest[cell] = max(self._longest[cell], decisions)
        self._seconds: defaultdict[Cell, float] = defaultdict(float)
        self._done: Counter[Cell] = Counter()
        self._glimpsed: dict[Cell, float] = {}
        self._underway: Counter[Cell] = Counter()

    def finished(self, job: Job, seconds: float) -> None:
        cell, decisions = job.place.cell, job.decisions
        self._left[cell] -= decisions
        self._done[cell] += decisions
        self._seconds[cell] += seconds

    def failed(self, job: Job) -> None:
        self._left[job.place.cell] = 0

    def glimpse(self, underway: Iterable[tuple[Job, int, float]]) -> None:
        """A slow agent's pace shows before its first run ends."""
        self._underway.clear()
        for job, decisions, seconds in underway:
            if decisions > 0 and seconds > _GLIMPSE_SECONDS:
                self._glimpsed[job.place.cell] = seconds / decisions
                self._underway[job.place.cell] += decisions

    def estimate(self) -> "Estimate":
        known = self._glimpsed | {c: max(self._seconds[c], 1e-9) / n for c, n in self._done.items()}
        paces, drags = _factors(known)
        usual, longest = statistics.median(paces.values() or [_FIRST_GUESS]), 0.0
        work: defaultdict[int, float] = defaultdict(float)
        decisions: Counter[int] = Counter()
        for cell, left in (self._left - self._underway).items():
            rate = known.get(cell) or paces.get(cell[1], usual) * drags.get(cell[0], 1)
            work[cell[1]] += left * rate
            decisions[cell[1]] += left
            longest = max(longest, min(left, self._longest[cell]) * rate)
        seconds = max(sum(work.values()) / self._slots, longest)
        spent = sum(self._seconds.values()) / self._slots
        agents = {a: (work[a] / decisions[a], work[a] / self._slots) for a in work if a in paces}
        return Estimate(seconds, spent / (spent + seconds + 1e-9), len(agents) == len(work), agents)


class Estimate(NamedTuple):
    seconds: float
    share: float  # of the work that is done
    complete: bool  # every agent's pace is known
    agents: dict[int, tuple[float, float]]  # seconds a decision, and seconds left


def _factors(rates: dict[Cell, float]) -> tuple[dict[int, float], dict[int, float]]:
    """Each agent's pace and each environment's drag, fitted in turn to the rates' logarithms."""
    places, agents = np.array(list(rates), np.int64).reshape(-1, 2).T
    logs = np.log(list(rates.values()))
    paces = _means(agents, logs)
    for _ in range(_FITTING_ROUNDS):
        drags = _means(places, logs - paces[agents])
        paces = _means(agents, logs - drags[places])
    return (
        dict(zip(agents.tolist(), np.exp(paces[agents]).tolist())),
        dict(zip(places.tolist(), np.exp(drags[places]).tolist())),
    )


def _means(keys: Integers, values: Floats) -> Floats:
    return np.bincount(keys, values) / np.maximum(np.bincount(keys), 1)


def format_duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.2g} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
