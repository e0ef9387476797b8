"""The copies of a base agent that a wrapper holds."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from bench_core import Floats, Task, compiled

Base = Callable[[Task, Generator], Any]


@compiled
class Copies:
    """A seat has `depth` copies. Each user has a seat, and is restarted alone. But users share a
    contextual model, so with one they share the only seat, whose time counts all decisions."""

    def __init__(self, task: Task, rng: Generator, base: Base, depth: int = 1) -> None:
        self.shared = is_contextual(task, base)
        self.seats = seats_of(task, base)
        self.base, self.rng, self.depth = base, rng, depth
        self.task = task if self.shared else replace(task, users=1)
        self.agents = [base(self.task, rng)] * (self.seats.users * depth)
        # Each is built when it is next asked to act; many never are.
        self.spent = np.arange(len(self.agents)) > 0

    def seat(self, user: int) -> int:
        return 0 if self.shared else user

    def restart(self, user: int, level: int) -> None:
        self.spent[self.seat(user) * self.depth + level] = True

    def act(self, user: int, level: int, context: Floats) -> int:
        place = self.seat(user) * self.depth + level
        if self.spent[place]:
            self.agents[place], self.spent[place] = self.base(self.task, self.rng), False
        action: int = self.agents[place].act(self.guest(user), context)
        return action

    def agent(self, user: int, level: int) -> Any:
        return self.agents[self.seat(user) * self.depth + level]

    def guest(self, user: int) -> int:
        """Who the user is to a copy."""
        return user if self.shared else 0


def is_contextual(task: Task, base: Base) -> bool:
    needs = getattr(getattr(base, "func", base), "needs", ())
    return task.features > 0 and (task.per_action or "context" in str(needs))


def seats_of(task: Task, base: Base) -> Task:
    """The task as a wrapper sees it, with a user for each seat."""
    if is_contextual(task, base):
        return replace(task, users=1, horizon=task.horizon * task.users)
    return task
