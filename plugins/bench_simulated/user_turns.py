"""The order of a run's decisions, in which the users take turns."""

from collections.abc import Iterator

import numpy as np

from bench_core import Integers, Task


def turns(task: Task, size: int) -> Iterator[tuple[Integers, Integers]]:
    """Yields the user and the step of every decision in a run, as pairs of arrays with at most
    `size` decisions each.

    Every user plays step 0, then every user plays step 1, and so on.
    """
    total = task.horizon * task.users
    for start in range(0, total, size):
        decisions = np.arange(start, min(start + size, total))
        # Integer division is slow, so it is skipped where there is only one user.
        steps = decisions // task.users if task.users > 1 else decisions
        yield decisions - steps * task.users, steps
