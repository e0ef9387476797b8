"""How agents opt in to late rewards and changing actions, and the parts that help them do so.

An agent opts in by naming an argument: `available` in `act`, or `age` in `learn`.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from bench_core.compiler.decorators import compiled
from bench_core.contracts.agent import Agent

if TYPE_CHECKING:
    from bench_core.contracts.arrays import Booleans, Floats
    from bench_core.contracts.task import Task

LATE, CHANGING = "late-rewards", "changing-actions"  # as a wrapper's `adapts` lists them


@lru_cache(maxsize=1024)
def names_argument(method: Callable[..., Any], argument: str) -> bool:
    """Whether a method has an argument of this name. `**keywords` does not count."""
    try:
        return argument in inspect.signature(method).parameters
    except (TypeError, ValueError):  # a built-in function may have no signature
        return False


def takes_changing_actions(cls: Any) -> bool:
    return names_argument(cls.act, "available")


def takes_late_rewards(cls: Any) -> bool:
    """Whether an agent class accepts late rewards, which it declares by an argument `age` in
    `learn`.

    An agent without a `learn` of its own accepts them, since it ignores all rewards. A class that
    overrides only the `act` of another package's agent does not accept them merely by inheriting
    `learn`. It must itself name `available` in `act`, or `age` in `learn`.
    """
    if cls.learn is Agent.learn:
        return True
    if not names_argument(cls.learn, "age"):
        return False
    acts, learns = (_defining_class(cls, name) for name in ("act", "learn"))
    foreign = acts.__module__.partition(".")[0] != learns.__module__.partition(".")[0]
    return not (foreign and issubclass(acts, learns)) or takes_changing_actions(cls)


def _defining_class(cls: type, name: str) -> type:
    return next(base for base in cls.__mro__ if name in vars(base))


def missing_opt_in(cls: Any, late: bool, changing_actions: bool) -> str | None:
    """Return why an agent class cannot play a task with late rewards or changing actions, with the
    method signature that it needs. Return None if it can play the task."""
    lacking = {}
    if late and not takes_late_rewards(cls):
        lacking["late rewards"] = "def learn(self, user, context, action, reward, age)"
    if changing_actions and not takes_changing_actions(cls):
        lacking["changing actions"] = "def act(self, user, context, available)"
    if not lacking:
        return None
    return f"does not take {' or '.join(lacking)}. For that, write {' and '.join(lacking.values())}"


def call_act(agent: Any, user: int, context: Floats, available: Booleans) -> Any:
    """Call `agent.act`, and pass `available` only if that method has such an argument. Wrapper
    agents use this to call any inner agent."""
    if names_argument(type(agent).act, "available"):
        return agent.act(user, context, available=available)
    return agent.act(user, context)


def call_learn(
    agent: Any, user: int, context: Floats, action: int, reward: float, age: int
) -> None:
    """Call `agent.learn`, and pass `age` only if that method has such an argument. Wrapper agents
    use this to call any inner agent."""
    if names_argument(type(agent).learn, "age"):
        agent.learn(user, context, action, reward, age=age)
    else:
        agent.learn(user, context, action, reward)


@compiled
class Notes:
    """Keeps a note for each recent decision, from its `act` until its `learn`.

    A note is a row of `size` floats, such as the action proposed and its probability. Call `new`
    exactly once in every `act`, and fill the row that it returns. In `learn`, `at(age)` returns
    the same row. Memory depends on `task.longest_delay`, and not on the horizon.

    >>> from bench_core import Task
    >>> notes = Notes(Task(actions=2, horizon=100, longest_delay=5))
    >>> for probability in (0.1, 0.2, 0.3):
    ...     notes.new()[0] = probability
    >>> float(notes.at(2)[0])
    0.1
    """

    def __init__(self, task: Task, size: int = 1) -> None:
        import numpy as np

        self._rows = np.zeros((task.longest_delay + 1, size))
        self._latest = 0

    def new(self) -> Floats:
        """Start the note for the decision that `act` is making, and return its row for the agent to
        fill. The row may still hold an old note's numbers."""
        self._latest = self._latest + 1 if self._latest + 1 < len(self._rows) else 0
        note: Floats = self._rows[self._latest]
        return note

    def at(self, age: int) -> Floats:
        """The note of the decision that was made `age` calls of `act` ago."""
        if not 0 <= age < len(self._rows):
            raise ValueError("age must be from 0 to task.longest_delay")
        row = self._latest - age
        note: Floats = self._rows[row if row >= 0 else row + len(self._rows)]
        return note
