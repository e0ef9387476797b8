"""The `piecewise-bernoulli` environment: the classic piecewise-stationary bandit."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from annotated_types import Interval
from numpy.random import Generator

from bench_core import Block, Environment, Task
from bench_simulated.arrays import bernoulli
from bench_simulated.parameters import Count, Share, check_breaks
from bench_simulated.user_turns import turns


class PiecewiseBernoulli(Environment):
    """Bernoulli actions whose means switch at a few steps. There is no context.

    If you do not give the breaks or the means, they are drawn uniformly, depending on the seed.

    Args:
        horizon: The number of steps for each user.
        breaks: The steps after which the means change.
        means: A row of the actions' means for each segment between breaks.
        actions: The number of actions, if `means` is not given. The default is 3.
        changes: The number of breaks, if neither `breaks` nor `means` is given. The default is 4.
        users: The number of users. They take turns, and all have the same means.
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
        count = _number_of_changes(changes, breaks, means, default=min(4, horizon - 1))
        if means:
            actions = len(means[0])
        self.task = Task(actions=actions or 3, users=users, horizon=horizon)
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


def _number_of_changes(
    changes: int | None, breaks: list[int] | None, means: list[list[float]] | None, default: int
) -> int:
    """Returns the number of change points that `changes`, `breaks` or `means` implies, or `default`
    if none is given. Those that are given must agree."""
    implied = set()
    if changes is not None:
        implied.add(changes)
    if breaks is not None:
        implied.add(len(breaks))
    if means is not None:
        implied.add(len(means) - 1)
    if len(implied) > 1:
        raise ValueError("means: needs one row more than there are breaks or changes")
    return implied.pop() if implied else default
