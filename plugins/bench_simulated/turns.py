"""The order of a run's decisions, in which the users take turns."""

from collections.abc import Iterator

import numpy as np

from bench_core import Integers, Task


def turns(task: Task, size: int) -> Iterator[tuple[Integers, Integers]]:
    """The user and the step, from 0, of each decision, at most `size` at a time."""
    total = task.horizon * task.users
    for start in range(0, total, size):
        decisions = np.arange(start, min(start + size, total))
        steps = decisions // task.users if task.users > 1 else decisions
        yield decisions - steps * task.users, steps
