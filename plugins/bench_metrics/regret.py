"""Regret is taken on the mean rewards, so the luck of a draw does not enter it."""

import numpy as np

from bench_core import Block, Booleans, Floats, Integers, Metric, Task, compiled, kernel
from bench_metrics.losses import losses, uniform_losses
from bench_metrics.tally import Tally, ratio


class DynamicRegret(Metric):
    """Mean reward lost against each step's best available action, summed over a user's steps."""

    name = "dynamic-regret"

    def __init__(self, task: Task) -> None:
        self.tally = Tally(task)

    def update(self, block: Block, actions: Integers, available: Booleans | None = None) -> None:
        self.tally.add(block.users, losses(block, actions))

    def values(self) -> Floats:
        return self.tally.totals

    def curve(self) -> Floats:
        return self.tally.curve()


class NormalizedRegret(Metric):
    """Dynamic regret over that of uniform play: 0 is the oracle, and 1 is chance.

    It is a ratio of sums over a group's users and steps. It is not clipped, and it is blank where
    all actions are always equal.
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
    """Mean reward lost against each user's best single action in hindsight.

    It can be negative. It has no meaning where the available actions change.
    """

    name = "static-regret"

    def __init__(self, task: Task) -> None:
        self.leads = np.zeros((task.users, task.actions))

    def update(self, block: Block, actions: Integers) -> None:
        _add_leads(block.users, block.means, actions, self.leads)

    def values(self) -> Floats:
        best: Floats = self.leads.max(axis=1)
        return best


@kernel
@compiled(boundscheck=False)
def _add_both(
    users: Integers, first: Floats, second: Floats, firsts: Floats, seconds: Floats
) -> None:
    row = 0
    while row < users.size:  # a user's consecutive rows are summed without a store between them
        user = users[row]
        one, other = firsts[user], seconds[user]
        while 0 <= row < users.size and users[row] == user:
            one, other, row = one + first[row], other + second[row], row + 1
        firsts[user], seconds[user] = one, other


@kernel
def _add_leads(users: Integers, means: Floats, actions: Integers, leads: Floats) -> None:
    for row in range(means.shape[0]):
        user, taken = users[row], means[row, actions[row]]
        for action in range(means.shape[1]):
            leads[user, action] += means[row, action] - taken
