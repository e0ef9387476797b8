"""Dynamic, normalized and static regret.

Regret is computed from the actions' true means, so the luck of a drawn reward does not affect it.
"""

import numpy as np

from bench_core import Block, Booleans, Floats, Integers, Metric, Task, compiled, kernel
from bench_metrics.losses import losses, uniform_losses
from bench_metrics.running_sums import RunningSums, ratio


class DynamicRegret(Metric):
    """The best available action's mean minus the played action's, summed over a user's steps."""

    name = "dynamic-regret"

    def __init__(self, task: Task) -> None:
        self.sums = RunningSums(task)

    def update(self, block: Block, actions: Integers, available: Booleans | None = None) -> None:
        self.sums.add(block.users, losses(block, actions))

    def values(self) -> Floats:
        return self.sums.totals

    def curve(self) -> Floats:
        return self.sums.curve()


class NormalizedRegret(Metric):
    """Dynamic regret divided by that of uniform random play: 0 is perfect, and 1 is chance.

    For a group, both regrets are summed over its users before dividing. The value is not clipped,
    so it can exceed 1. It is blank if all actions always have the same mean.
    """

    name = "normalized-regret"

    def __init__(self, task: Task) -> None:
        self.own, self.uniform = np.zeros(task.users), np.zeros(task.users)

    def update(self, block: Block, actions: Integers, available: Booleans | None = None) -> None:
        own, uniform = losses(block, actions), uniform_losses(block)
        _add_both(block.users, own, uniform, self.own, self.uniform)

    def values(self) -> Floats:
        return ratio(self.own, self.uniform)

    def weights(self) -> Floats:
        return self.uniform


class StaticRegret(Metric):
    """Regret against the single action that would have been best over all of a user's steps.

    It is negative if the agent beats every fixed action. It has no meaning if the available actions
    change.
    """

    name = "static-regret"

    def __init__(self, task: Task) -> None:
        self.regret_against = np.zeros((task.users, task.actions))

    def update(self, block: Block, actions: Integers) -> None:
        _add_regret_against(block.users, block.means, actions, self.regret_against)

    def values(self) -> Floats:
        best: Floats = self.regret_against.max(axis=1)
        return best


@kernel
@compiled(boundscheck=False)
def _add_both(
    users: Integers, first: Floats, second: Floats, first_totals: Floats, second_totals: Floats
) -> None:
    """Adds each row of `first` and of `second` to its user's entry in the matching totals."""
    row = 0
    # For speed, a user's consecutive rows are summed in local variables, and stored once.
    while row < users.size:
        user = users[row]
        first_total, second_total = first_totals[user], second_totals[user]
        while 0 <= row < users.size and users[row] == user:
            first_total += first[row]
            second_total += second[row]
            row += 1
        first_totals[user], second_totals[user] = first_total, second_total


@kernel
def _add_regret_against(
    users: Integers, means: Floats, actions: Integers, regret_against: Floats
) -> None:
    """Adds each row's regret against every fixed action to its user's totals."""
    for row in range(means.shape[0]):
        user, taken = users[row], means[row, actions[row]]
        for action in range(means.shape[1]):
            regret_against[user, action] += means[row, action] - taken
