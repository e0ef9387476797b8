"""The metric's contract."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    from bench_core.contracts.arrays import Floats, Integers
    from bench_core.contracts.environment import Block
    from bench_core.contracts.task import Task


class Metric:
    """Computes a value for each user from a run's blocks and the actions taken in them.

    The harness builds one for each run, as `cls(task)`.

    Attributes:
        name: What suites call it; by default, the name of the class.
        cache_inputs: The paths and "$VARIABLES" that it reads, besides its path parameters. Code
            that uses more than the allow-list of pure libraries is cached only if it sets this.
        lower_is_better: Which way it ranks.
        uses_means: If false, it also serves environments that give rewards only.

    To serve tasks with changing actions, name a further argument of `update`: `available` holds a
    boolean for each row and action. A metric that does not name it is skipped on such tasks.

    One more method is optional. `note_restarts(block, actions, restarts)` follows `update`, for an
    agent that reports restarts: each row has 0 for none, 1 for the played action alone, 2 for all
    actions, or 3 for any other set. If it also names the argument `restarted`, that gets a boolean
    for each row and action.
    """

    name: ClassVar[str]
    lower_is_better: ClassVar[bool] = True
    uses_means: ClassVar[bool] = True

    def __init__(self, task: Task) -> None:
        self.task = task

    def update(self, block: Block, actions: Integers) -> None:
        """Take in a block and the action taken in each of its rows."""
        raise NotImplementedError("a metric needs an update(self, block, actions) method")

    def values(self) -> Floats:
        """A value for each user; NaN where there is none."""
        raise NotImplementedError("a metric needs a values(self) method")

    def weights(self) -> Floats | None:
        """Each user's weight in a group's mean; equal by default. A ratio that gives its
        denominators here is pooled as a ratio of sums."""
        return None

    def curve(self) -> Floats | None:
        """The value so far at each of `task.checkpoints`, `(users, checkpoints)`, if it has one."""
        return None
