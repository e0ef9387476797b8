"""`Metric`, the base class of the measures, such as regret, that are computed from a run."""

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
        uses_estimates: If true, it is left out where the blocks have no `estimates`.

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
    uses_estimates: ClassVar[bool] = False

    def __init__(self, task: Task) -> None:
        self.task = task

    def update(self, block: Block, actions: Integers) -> None:
        """Update the metric with a block of consecutive decisions, and the action that the agent
        took in each."""
        raise NotImplementedError("a metric needs an update(self, block, actions) method")

    def values(self) -> Floats:
        """Return the metric's value for each user, with NaN for a user who has none."""
        raise NotImplementedError("a metric needs a values(self) method")

    def weights(self) -> Floats | None:
        """Return each user's weight in the mean over a group of users. By default the weights are
        equal.

        A metric that is a ratio can return its denominators, so that a group's value is the sum of
        the numerators over the sum of the denominators.
        """
        return None

    def curve(self) -> Floats | None:
        """Return the metric's value so far at each step in `task.checkpoints`, with the shape
        `(users, checkpoints)`. A metric without a curve over time returns None."""
        return None
