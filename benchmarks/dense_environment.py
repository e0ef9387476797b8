"""An environment for the speed benchmarks, with one shared context and a θ for each action."""

from collections.abc import Iterator

import numpy as np

from bench_core import Block, Environment, Task, kernel


class Dense(Environment):
    """Gaussian contexts with noisy linear rewards. With `binary`, only the best action pays 1."""

    def __init__(
        self,
        rng: np.random.Generator,
        *,
        horizon: int = 10_000,
        users: int = 1,
        actions: int = 10,
        features: int = 10,
        binary: bool = False,
    ) -> None:
        rewards = "binary" if binary else "real"
        self.task = Task(
            actions=actions, features=features, users=users, horizon=horizon, rewards=rewards
        )
        self.theta = np.random.default_rng(0).normal(size=(actions, features)) / features**0.5
        self.contexts, self.noise = rng.spawn(2)

    def blocks(self, size: int) -> Iterator[Block]:
        task, total = self.task, self.task.horizon * self.task.users
        for start in range(0, total, size):
            users = np.arange(start, min(start + size, total)) % task.users
            contexts = gaussian(self.contexts, len(users), task.features, task.features**-0.5)
            means = contexts @ self.theta.T
            if task.rewards == "binary":
                means = rewards = 1.0 * (means == means.max(axis=1, keepdims=True))
            else:
                rewards = means + gaussian(self.noise, len(users), 1, 0.1)
            yield Block(users=users, contexts=contexts, means=means, rewards=rewards)


@kernel
def gaussian(rng: np.random.Generator, rows: int, columns: int, scale: float) -> np.ndarray:
    """Draws the same normal numbers as NumPy does, but faster."""
    draws = np.empty(rows * columns)
    for index in range(draws.size):
        draws[index] = scale * rng.standard_normal()
    return draws.reshape(rows, columns)
