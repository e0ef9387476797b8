"""Bernoulli actions with fixed means, for problems in which only the set of actions changes."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt
from numpy.random import Generator

from bench_core import Block, Environment, Task
from bench_simulated.arrays import bernoulli


class BetaArms(Environment):
    """Bernoulli actions whose means are drawn once from a Beta law. It has no context.

    Nothing drifts. With the key `available`, it gives the usual problems of sleeping and of
    mortal actions.

    Args:
        actions: How many there are. With mortal actions, this counts all that will ever live.
        horizon: The number of steps.
        alpha: The first parameter of the Beta law.
        beta: The second parameter. The average mean is alpha / (alpha + beta).
    """

    name = "beta-arms"

    def __init__(
        self,
        rng: Generator,
        *,
        actions: Annotated[int, Ge(1)] = 10,
        horizon: Annotated[int, Ge(1)] = 10_000,
        alpha: Annotated[float, Gt(0)] = 1.0,
        beta: Annotated[float, Gt(0)] = 1.0,
    ) -> None:
        self.task, self.rng = Task(actions=actions, horizon=horizon), rng
        self.means = rng.beta(alpha, beta, actions)

    def blocks(self, size: int) -> Iterator[Block]:
        table = np.tile(self.means, (min(size, self.task.horizon), 1))
        for start in range(0, self.task.horizon, size):
            means = table[: self.task.horizon - start]
            yield Block(
                users=np.zeros(len(means), np.int64),
                contexts=np.empty((len(means), 0)),
                means=means,
                rewards=bernoulli(means, self.rng),
            )
