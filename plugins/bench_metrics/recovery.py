import numpy as np

from bench_core import Block, Booleans, Floats, Integers, Metric, Task, kernel
from bench_metrics.tally import ratio


class RecoveryTime(Metric):
    """Steps from a change of the best action until it is played, or until the next change.

    It is the mean over a user's changes: 0 if the new action is played at once, and blank if
    nothing changes. A change is a step at which none of the actions that were best still is.
    Only available actions count.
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
        _follow(block.users, means, actions, self.best, self.waiting, self.delays, self.changes)

    def values(self) -> Floats:
        return ratio(self.delays, self.changes)


@kernel
def _follow(
    users: Integers,
    means: Floats,
    actions: Integers,
    best: Booleans,
    waiting: Booleans,
    delays: Floats,
    changes: Floats,
) -> None:
    for row in range(means.shape[0]):
        user, top, stays = users[row], -np.inf, False
        for action in range(means.shape[1]):
            top = max(top, means[row, action])
        for action in range(means.shape[1]):
            stays |= best[user, action] and means[row, action] == top
            best[user, action] = means[row, action] == top
        changes[user] += not stays
        waiting[user] = (waiting[user] or not stays) and not best[user, actions[row]]
        delays[user] += waiting[user]
