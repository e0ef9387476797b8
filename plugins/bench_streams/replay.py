"""Base classes for environments that play recorded rows in order, and their shared helpers."""

from collections.abc import Iterator
from typing import Annotated, Protocol

import numpy as np
from annotated_types import Ge, Interval
from numpy.random import Generator

from bench_core import Block, Environment, Floats, Integers, Task, corrupt, kernel
from bench_simulated import change_shares, one_hot

Count = Annotated[int, Ge(1)]
Share = Annotated[float, Interval(ge=0, le=1)]

UCI = "https://archive.ics.uci.edu"
GITHUB = "https://raw.githubusercontent.com"


class ContextRows(Protocol):
    """Anything that gives the contexts of a slice of rows, as an array does."""

    def __getitem__(self, rows: slice, /) -> Floats: ...


class Replay(Environment):
    """The base class of environments that play recorded rows in order. By default, the action that
    equals a row's label pays 1."""

    def __init__(
        self,
        rng: Generator,
        users: Integers,
        contexts: ContextRows,
        labels: Integers,
        *,
        task: Task,
        corruption: float,
    ) -> None:
        self.task, self.corruption = task, corruption
        self.users, self.contexts, self.labels = users, contexts, labels
        self.hits, self.noise = rng.spawn(2)

    def garbage(self, count: int) -> Floats:
        """Draw the contexts that replace corrupted ones. By default they are uniform on [0, 1]."""
        return self.noise.random((count, self.task.features))

    def payoffs(self, labels: Integers) -> tuple[Floats, Floats]:
        """Return each action's mean and each action's reward, for rows with these labels."""
        rewards = one_hot(labels, self.task.actions)
        return rewards, rewards

    def blocks(self, size: int) -> Iterator[Block]:
        return corrupt(self._clean(size), self.corruption, self.garbage, self.hits)

    def _clean(self, size: int) -> Iterator[Block]:
        """Yield the blocks before any context is corrupted."""
        for start in range(0, len(self.labels), size):
            rows = slice(start, start + size)
            means, rewards = self.payoffs(self.labels[rows])
            contexts = self.contexts[rows]
            yield Block(users=self.users[rows], contexts=contexts, means=means, rewards=rewards)

    def probes(self) -> dict[str, Floats]:
        changes = np.zeros((self.task.actions, self.task.actions))
        _count_changes(self.users, self.labels, np.full(self.task.users, -1), changes)
        return {"transitions": change_shares(changes)}


class Excerpt(Replay):
    """An environment that plays `horizon` consecutive rows of one user's recording. It begins at a
    random one of the first `starts` rows."""

    def __init__(
        self,
        rng: Generator,
        contexts: Floats,
        labels: Integers,
        *,
        horizon: int,
        starts: int,
        corruption: float,
    ) -> None:
        check_horizon(horizon, len(labels))
        task = Task(actions=int(labels.max()) + 1, features=contexts.shape[1], horizon=horizon)
        start = int(rng.random() * min(starts, len(labels) - horizon + 1))
        rows, users = slice(start, start + horizon), np.zeros(horizon, np.int64)
        super().__init__(rng, users, contexts[rows], labels[rows], task=task, corruption=corruption)


def check_horizon(horizon: int, steps: int) -> None:
    """Refuse a horizon that is longer than the data."""
    if horizon > steps:
        raise ValueError(f"horizon: the data has {steps:,} steps, not {horizon:,}. Lower it")


def scaled(values: Floats) -> Floats:
    """Scale each column to [0, 1]. A constant column becomes 0."""
    low, span = values.min(axis=0), np.ptp(values, axis=0)
    result: Floats = (values - low) / np.where(span == 0, 1, span)
    return result


@kernel
def _count_changes(users: Integers, labels: Integers, last: Integers, changes: Floats) -> None:
    """Add 1 to `changes[old, new]` each time that a user's label changes from old to new."""
    for row in range(labels.size):
        if last[users[row]] not in (-1, labels[row]):
            changes[last[users[row]], labels[row]] += 1
        last[users[row]] = labels[row]
