"""How well an agent detects changes. All three are blank for one that reports no restarts."""

import numpy as np

from bench_core import Block, Booleans, Floats, Integers, Metric, Task, kernel
from bench_metrics.tally import ratio

_STEPS, _CHANGES, _RESTARTS, _FALSE, _DELAYS = range(5)


class _Detection(Metric):
    def __init__(self, task: Task) -> None:
        self.counts = np.zeros((task.users, 5))
        self.last = np.zeros((task.users, task.actions))
        self.changed_at = np.full((task.users, task.actions), -1.0)  # since its last restart

    def update(self, block: Block, actions: Integers, available: Booleans | None = None) -> None:
        pass

    def note_restarts(
        self, block: Block, actions: Integers, restarts: Integers, restarted: Booleans | None = None
    ) -> None:
        if restarted is None:  # the codes alone say only "the played action" or "all actions"
            played = np.arange(block.means.shape[1]) == actions[:, None]
            restarted = (restarts[:, None] == 2) | (played & (restarts[:, None] == 1))
        _follow(block.users, block.means, restarted, self.last, self.changed_at, self.counts)

    def where_changes_are_events(self, values: Floats) -> Floats:
        return np.where(2 * self.counts[:, _CHANGES] < self.counts[:, _STEPS], values, np.nan)


class Restarts(_Detection):
    """How often the agent detected a change and restarted, for each user."""

    name = "restarts"

    def values(self) -> Floats:
        return np.where(self.counts[:, _STEPS] > 0, self.counts[:, _RESTARTS], np.nan)


class FalseAlarms(_Detection):
    """Restarts of actions whose means had not changed since they were last restarted.

    It is blank where the means change at most steps, as under steady drift.
    """

    name = "false-alarms"

    def values(self) -> Floats:
        return self.where_changes_are_events(self.counts[:, _FALSE])


class DetectionDelay(_Detection):
    """Steps from the latest change of a restarted action to its restart, in the mean.

    Changes that are never detected do not count. It is blank where the means change at most steps.
    """

    name = "detection-delay"

    def values(self) -> Floats:
        return self.where_changes_are_events(ratio(self.counts[:, _DELAYS], self.weights()))

    def weights(self) -> Floats:
        return self.counts[:, _RESTARTS] - self.counts[:, _FALSE]


@kernel
def _follow(
    users: Integers,
    means: Floats,
    restarted: Booleans,
    last: Floats,
    changed_at: Floats,
    counts: Floats,
) -> None:
    for row in range(users.size):
        user, changed, latest = users[row], False, -1.0
        step = counts[user, _STEPS]
        for action in range(means.shape[1]):
            if step > 0 and means[row, action] != last[user, action]:
                changed_at[user, action], changed = step, True
            last[user, action] = means[row, action]
            if restarted[row, action]:
                latest, changed_at[user, action] = max(latest, changed_at[user, action]), -1.0
        counts[user, _STEPS] += 1
        counts[user, _CHANGES] += changed
        if restarted[row].any():
            counts[user, _RESTARTS] += 1
            counts[user, _FALSE] += latest < 0
            counts[user, _DELAYS] += step + 1 - latest if latest >= 0 else 0.0
