"""The small environment, and the task shapes, on which `bench check` tries agents and metrics."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bench_core.contracts.environment import Block, Environment
from bench_core.contracts.task import Task

ORDINARY = Task(actions=4, features=3, users=2, horizon=150)
ODD_SHAPES = {
    "one action": replace(ORDINARY, actions=1, horizon=20),
    "no features": replace(ORDINARY, features=0, horizon=20),
    "one feature": replace(ORDINARY, features=1, horizon=20),
    "more features than actions": replace(ORDINARY, actions=2, features=7, horizon=20),
    "many actions": replace(ORDINARY, actions=40, users=1, horizon=50),
    "many users": replace(ORDINARY, users=300, horizon=2),
    "one step": replace(ORDINARY, users=1, horizon=1),
    "rewards from 0 to 1": replace(ORDINARY, rewards="bounded", horizon=40),
    "unbounded rewards": replace(ORDINARY, rewards="real", horizon=40),
    "a context for each action": replace(ORDINARY, per_action=True, horizon=40),
}


class World(Environment):
    """A small environment for `bench check`. The best action changes now and then, and the context
    hints at it. The last user has fewer steps than the others."""

    def __init__(self, task: Task, seed: int, size: int = 64) -> None:
        self.task, self.size, rng = task, size, np.random.default_rng(seed)
        users = np.tile(np.arange(task.users), task.horizon)
        late = np.arange(len(users)) >= max(len(users) * 0.8, task.users)
        users = users[~(late & (users == task.users - 1) & (users > 0))]
        best = (np.cumsum(rng.random(len(users)) < 0.02) + users) % task.actions
        means = 0.1 + 0.8 * (best[:, None] == np.arange(task.actions))
        if task.per_action:
            contexts = means[..., None] + rng.normal(0, 0.3, (*means.shape, task.features))
        else:
            centres = rng.random((task.actions, task.features))
            contexts = centres[best] + rng.normal(0, 0.3, (len(users), task.features))
        noise = rng.random(means.shape)
        rewards = {
            "binary": (noise < means) * 1.0,
            "bounded": means + (noise - 0.5) / 5,
            "real": means + (noise - 0.5) * 6,
        }
        self.arrays = users, contexts, means, rewards[task.rewards]

    def blocks(self, size: int) -> Iterator[Block]:
        for start in range(0, len(self.arrays[0]), self.size):
            users, contexts, means, rewards = (a[start : start + self.size] for a in self.arrays)
            yield Block(users=users, contexts=contexts, means=means, rewards=rewards)
