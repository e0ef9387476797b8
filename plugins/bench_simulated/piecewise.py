from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from annotated_types import Interval
from numpy.random import Generator

from bench_core import Block, Environment, Task
from bench_simulated.arrays import bernoulli
from bench_simulated.parameters import Count, Share, check_breaks
from bench_simulated.turns import turns


class PiecewiseBernoulli(Environment):
    """Bernoulli actions whose means switch at a few steps. It has no context.

    What is not given, breaks or means, is drawn uniformly from the seed.

    Args:
        horizon: Steps for each user.
        breaks: The steps after which the means change.
        means: A row of the actions' means for each stretch.
        actions: How many there are, if `means` is not given; by default 3.
        changes: How many breaks there are, if neither they nor `means` are given; by default 4.
        users: Users who take turns, all under the same means.
    """

    name = "piecewise-bernoulli"

    def __init__(
        self,
        rng: Generator,
        *,
        horizon: Count = 5000,
        breaks: list[Count] | None = None,
        means: list[list[Share]] | None = None,
        actions: Count | None = None,
        changes: Annotated[int, Interval(ge=0, le=10_000)] | None = None,
        users: Count = 1,
    ) -> None:
        if means is not None and (not means or len({len(row) for row in means}) > 1):
            raise ValueError("means: needs rows of one length, with a mean for each action")
        if means and actions not in (None, len(means[0])):
            raise ValueError(f"actions: means has {len(means[0])}. Remove actions")
        counts = {changes, None if breaks is None else len(breaks), means and len(means) - 1} - {
            None
        }
        if len(counts) > 1:
            raise ValueError("means: needs one row more than there are breaks or changes")
        count = (counts.pop() or 0) if counts else min(4, horizon - 1)
        self.task = Task(
            actions=len(means[0]) if means else actions or 3, users=users, horizon=horizon
        )
        if count >= horizon:
            raise ValueError(f"horizon: must be above the number of changes, {count}")
        self.rng = rng
        if breaks is None:
            breaks = sorted(1 + rng.choice(max(horizon - 1, 1), count, replace=False))
        self.breaks = check_breaks(breaks, horizon)
        self.means = np.array(means, float) if means else rng.random((count + 1, self.task.actions))

    def blocks(self, size: int) -> Iterator[Block]:
        for users, steps in turns(self.task, size):
            means = self.means.take(self.breaks.searchsorted(steps, side="right"), axis=0)
            contexts, rewards = np.empty((len(users), 0)), bernoulli(means, self.rng)
            yield Block(users=users, contexts=contexts, means=means, rewards=rewards)

    def facts(self) -> dict[str, Any]:
        return {"breaks": self.breaks.copy(), "changed_actions": self.means[1:] != self.means[:-1]}
