"""`Agent`, the base class that defines what a bandit algorithm must implement."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    from numpy.random import Generator

    from bench_core.contracts.arrays import Array, Floats
    from bench_core.contracts.task import Task


class Agent:
    """Chooses actions, and learns from the reward of each.

    The harness builds one for each run, as `cls(task, rng, **parameters)`. Its parameters are
    the constructor's further arguments. All its randomness must come from `rng`.

    Attributes:
        name: What suites call it; by default, the name of the class.
        needs: Any of "binary-rewards", "bounded-rewards", "context", "shared-context" and
            "action-contexts". An environment that does not meet them is skipped.
        told: The environment's facts that this oracle gets, as keyword arguments of its
            constructor. An oracle is shown but not ranked.
        cache_inputs: The paths and "$VARIABLES" that it reads, besides its path parameters. Code
            that uses more than the allow-list of pure libraries is cached only if it sets this.
        watched: Names for the numbers that `watch` returns.

    To take changing actions, name a further argument of `act`: `available` holds a read-only
    boolean for each action, and at least one is true. To take late rewards, name a further
    argument of `learn`: `age` counts the calls of `act` since that decision's own. Such an agent
    accepts that a reward comes late, out of order or never, and that the action played may not be
    the one that it proposed. A wrapper whose purpose is to make its base fit such tasks lists
    "late-rewards" or "changing-actions" in a class attribute `adapts`.

    Three more members are optional. `tuning` gives the space in which a suite may tune it, by
    parameter. `highest_index(user, context)`, called just after `act`, returns an optimistic
    estimate of the best mean reward; some wrappers need it.
    `restarted(user, action)`, called for every action just after `learn`, says whether that call
    detected a change and forgot this action; the metrics of detection read it.
    """

    name: ClassVar[str]
    needs: ClassVar[tuple[str, ...]] = ()
    told: ClassVar[tuple[str, ...]] = ()
    watched: ClassVar[tuple[str, ...]] = ()

    def __init__(self, task: Task, rng: Generator) -> None:
        self.task, self.rng = task, rng

    def act(self, user: int, context: Floats) -> int:
        """Return an action in `range(task.actions)`. The context is read-only."""
        raise NotImplementedError("an agent needs an act(self, user, context) method")

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        """Learn from the reward of the action that `act` just returned."""

    def watch(self, user: int) -> tuple[float, ...]:
        """Return the user's current value of each quantity named in `watched`, to be plotted over
        time. The harness calls this at each of the steps in `task.checkpoints`."""
        return ()

    def probes(self) -> Mapping[str, Array]:
        """Return arrays to store with the results and draw in the report, by name, such as learned
        parameters. The harness calls this when the run ends, and never compiles it."""
        return {}


# For each need: how to say it, and whether a task meets it.
NEEDS: Mapping[str, tuple[str, Callable[[Task], bool]]] = {
    "binary-rewards": ("rewards of 0 or 1", lambda task: task.rewards == "binary"),
    "bounded-rewards": ("rewards from 0 to 1", lambda task: task.rewards != "real"),
    "context": ("a context", lambda task: task.features > 0),
    "shared-context": (
        "one context for all actions",
        lambda task: task.features > 0 and not task.per_action,
    ),
    "action-contexts": (
        "a context for each action",
        lambda task: task.features > 0 and task.per_action,
    ),
}
