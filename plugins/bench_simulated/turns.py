"""What the simulators share: users who take turns, and the types of their parameters."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated

import numpy as np
from annotated_types import Ge, Interval
from numpy.random import Generator

from bench_core import Floats, Integers, Task, compiled, kernel

Count = Annotated[int, Ge(1)]
Share = Annotated[float, Interval(ge=0, le=1)]


def turns(task: Task, size: int) -> Iterator[tuple[Integers, Integers]]:
    """The user and the step, from 0, of each decision, at most `size` at a time."""
    total = task.horizon * task.users
    for start in range(0, total, size):
        decisions = np.arange(start, min(start + size, total))
        steps = decisions // task.users if task.users > 1 else decisions
        yield decisions - steps * task.users, steps


def check_breaks(breaks: list[int], horizon: int) -> Integers:
    if any(early >= late for early, late in pairwise([*breaks, horizon])):
        raise ValueError("breaks: must rise from one to the next, and come before the horizon")
    return np.array(breaks, np.int64)


def one_hot(indices: Integers, width: int) -> Floats:
    rows = np.zeros((len(indices), width))
    rows.reshape(-1)[np.arange(0, rows.size, width) + indices] = 1
    return rows


def bernoulli(means: Floats, rng: Generator) -> Floats:
    """One uniform draw serves a row's actions. An agent sees only one of them, so its rewards
    have the same law as with separate draws."""
    return _paid(means, rng.random(len(means)))


@kernel
@compiled(boundscheck=False)
def _paid(means: Floats, draws: Floats) -> Floats:
    rewards = np.empty(means.shape)
    for row in range(means.shape[0]):
        draw = draws[row]
        for action in range(means.shape[1]):
            rewards[row, action] = 1.0 if draw < means[row, action] else 0.0
    return rewards


def change_shares(weights: Floats) -> Floats:
    """The form of every "transitions" probe: where a change from each row's state leads."""
    if weights.shape[-1] > 1000:  # too large for a probe
        return np.empty(0)
    moves = weights * (1 - np.eye(weights.shape[-1]))
    shares: Floats = moves / np.maximum(moves.sum(axis=-1, keepdims=True), 1e-300)
    return shares
