"""Holds the copies of a base agent that a wrapper runs, and rebuilds them after a restart."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from bench_core import Booleans, Floats, Task, call_act, call_learn, compiled

AgentFactory = Callable[[Task, Generator], Any]

# A copy may keep a note for each step of its longest delay. To bound that memory, the copies of all
# users share this many steps of delay, though each is allowed the second number.
_TOTAL_DELAY, _LEAST_DELAY = 2**20, 1000


@compiled
class BaseCopies:
    """Holds the copies of the wrapped (base) agent that a wrapper runs, one for each slot and
    level.

    A slot is a group of users who are restarted together. With a context-free base, each user has a
    slot. A contextual base shares its model between users, so then all users are in one slot.
    Levels let a wrapper run several copies in a slot, as `master` does for its time scales.
    """

    def __init__(self, task: Task, rng: Generator, base: AgentFactory, levels: int = 1) -> None:
        self.shared = is_contextual(task, base)
        self.slots = task_by_slot(task, base)
        self.base, self.rng, self.levels = base, rng, levels
        self.task = task
        if not self.shared:
            delay = min(task.longest_delay, max(_TOTAL_DELAY // task.users, _LEAST_DELAY))
            self.task = replace(task, users=1, longest_delay=delay)
        self.all_actions = np.ones(task.actions, np.bool_)
        # Many copies never act, so each is built when it first does. Until then, the first copy
        # holds its place, which tells the compiler the type.
        self.agents = [base(self.task, rng)] * (self.slots.users * levels)
        self.needs_building = np.arange(len(self.agents)) > 0

    def slot(self, user: int) -> int:
        return 0 if self.shared else user

    def inner_user(self, user: int) -> int:
        """Return the user number to pass to the base agent: 0 if each user has a copy of their
        own."""
        return user if self.shared else 0

    def agent(self, user: int, level: int) -> Any:
        return self.agents[self.slot(user) * self.levels + level]

    def restart(self, user: int, level: int) -> None:
        """Mark this user's copy of the base agent at this level to be rebuilt at its next `act`."""
        self.needs_building[self.slot(user) * self.levels + level] = True

    def act(self, user: int, level: int, context: Floats, available: Booleans | None = None) -> int:
        place = self.slot(user) * self.levels + level
        if self.needs_building[place]:
            self.agents[place] = self.base(self.task, self.rng)
            self.needs_building[place] = False
        agent, inner_user = self.agents[place], self.inner_user(user)
        if available is None:
            action: int = call_act(agent, inner_user, context, self.all_actions)
        else:
            action = call_act(agent, inner_user, context, available)
        return action

    def learn(
        self, user: int, level: int, context: Floats, action: int, reward: float, age: int
    ) -> None:
        """Pass a reward to this user's copy of the base agent at this level.

        `age` is the number of decisions that this copy has made since the play.
        """
        if age <= self.task.longest_delay:
            call_learn(self.agent(user, level), self.inner_user(user), context, action, reward, age)


def needs_context(base: Any) -> bool:
    """Whether an agent class, or a `partial` of one, declares that it needs a context."""
    needs = getattr(getattr(base, "func", base), "needs", ())
    return any("context" in need for need in needs)


def is_contextual(task: Task, base: AgentFactory) -> bool:
    """Whether the base agent is taken to learn from this task's contexts."""
    return task.features > 0 and (task.per_action or needs_context(base))


def task_by_slot(task: Task, base: AgentFactory) -> Task:
    """Return the task as a wrapper sees it, with one user for each group that restarts together.

    A contextual base agent shares its model, so all users become one, whose horizon is the sum of
    theirs. Otherwise the task is unchanged.
    """
    if is_contextual(task, base):
        return replace(task, users=1, horizon=task.horizon * task.users)
    return task
