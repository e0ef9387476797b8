"""The copies of a base agent that a wrapper holds."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from bench_core import Floats, Task, compiled

AgentFactory = Callable[[Task, Generator], Any]


@compiled
class BaseCopies:
    """A slot has `depth` copies. Each user has a slot, and is restarted alone. But users share a
    contextual model, so with one they share the only slot, whose time counts all decisions."""

    def __init__(self, task: Task, rng: Generator, base: AgentFactory, depth: int = 1) -> None:
        self.shared = is_contextual(task, base)
        self.slots = task_by_slot(task, base)
        self.base, self.rng, self.depth = base, rng, depth
        self.task = task if self.shared else replace(task, users=1)
        self.agents = [base(self.task, rng)] * (self.slots.users * depth)
        # Each is built when it is next asked to act; many never are.
        self.needs_building = np.arange(len(self.agents)) > 0

    def slot(self, user: int) -> int:
        return 0 if self.shared else user

    def restart(self, user: int, level: int) -> None:
        self.needs_building[self.slot(user) * self.depth + level] = True

    def act(self, user: int, level: int, context: Floats) -> int:
        place = self.slot(user) * self.depth + level
        if self.needs_building[place]:
            self.agents[place], self.needs_building[place] = self.base(self.task, self.rng), False
        action: int = self.agents[place].act(self.inner_user(user), context)
        return action

    def agent(self, user: int, level: int) -> Any:
        return self.agents[self.slot(user) * self.depth + level]

    def inner_user(self, user: int) -> int:
        """Who the user is to a copy."""
        return user if self.shared else 0


def is_contextual(task: Task, base: AgentFactory) -> bool:
    needs = getattr(getattr(base, "func", base), "needs", ())
    return task.features > 0 and (task.per_action or "context" in str(needs))


def task_by_slot(task: Task, base: AgentFactory) -> Task:
    """The task as a wrapper sees it, with a user for each slot."""
    if is_contextual(task, base):
        return replace(task, users=1, horizon=task.horizon * task.users)
    return task
