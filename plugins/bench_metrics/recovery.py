"""The `recovery-time` metric: how quickly an agent finds the new best action after a change."""

import numpy as np

from bench_core import Block, Booleans, Floats, Integers, Metric, Task, kernel
from bench_metrics.running_sums import ratio


class RecoveryTime(Metric):
    """The mean number of steps that an agent takes to play the new best action after a change.

    A change is a step at which none of the previously best actions is still best. Counting stops
    when a best action is played, or at the next change. The value is 0 if the new best action is
    always played at once, and blank if nothing changes. Only available actions count.
    """

    name = "recovery-time"

    def __init__(self, task: Task) -> None:
        self.best = np.ones((task.users, task.actions), np.bool_)
        self.waiting = np.zeros(task.users, np.bool_)
        self.delays, self.changes = np.zeros(task.users), np.zeros(task.users)

    def update(self, block: Block, actions: Integers, available: Booleans | None = None) -> None:
        means = block.means
        if block.available is not None:
            means = np.where(block.available, means, -np.inf)
        _count_delays(
            block.users, means, actions, self.best, self.waiting, self.delays, self.changes
        )

    def values(self) -> Floats:
        return ratio(self.delays, self.changes)


@kernel
def _count_delays(
    users: Integers,
    means: Floats,
    actions: Integers,
    best: Booleans,
    waiting: Booleans,
    delays: Floats,
    changes: Floats,
) -> None:
    """Counts each user's changes, and the steps spent before a new best action is played.

    `best` marks each user's currently best actions, and `waiting` marks the users who have not
    played one of them since the last change. Both carry over from block to block.
    """
    for row in range(means.shape[0]):
        user, best_mean, still_best = users[row], -np.inf, False
        for action in range(means.shape[1]):
            best_mean = max(best_mean, means[row, action])
        for action in range(means.shape[1]):
            still_best |= best[user, action] and means[row, action] == best_mean
            best[user, action] = means[row, action] == best_mean
        if not still_best:
            changes[user] += 1
            waiting[user] = True
        if best[user, actions[row]]:
            waiting[user] = False
        if waiting[user]:
            delays[user] += 1
