"""Metrics of change detection: the number of restarts, false alarms, and the detection delay.

All three are blank for an agent that does not report its restarts.
"""

import numpy as np

from bench_core import Block, Booleans, Floats, Integers, Metric, Task, kernel
from bench_metrics.running_sums import ratio

# The columns of each user's counts.
_STEPS, _CHANGES, _RESTARTS, _FALSE_ALARMS, _DELAYS = range(5)


class _Detection(Metric):
    """Counts each user's changes and restarts, which all three metrics are computed from."""

    def __init__(self, task: Task) -> None:
        self.counts = np.zeros((task.users, 5))
        self.last_means = np.zeros((task.users, task.actions))
        # The step of each action's latest change, or -1 if it has not changed since its restart.
        self.changed_at = np.full((task.users, task.actions), -1.0)

    def update(self, block: Block, actions: Integers, available: Booleans | None = None) -> None:
        pass

    def note_restarts(
        self, block: Block, actions: Integers, restarts: Integers, restarted: Booleans | None = None
    ) -> None:
        if restarted is None:  # code 1 means the played action, and code 2 means all actions
            played = np.arange(block.means.shape[1]) == actions[:, None]
            restarted = (restarts[:, None] == 2) | (played & (restarts[:, None] == 1))
        _count_restarts(
            block.users, block.means, restarted, self.last_means, self.changed_at, self.counts
        )

    def where_changes_are_events(self, values: Floats) -> Floats:
        """Blanks the values of users whose means change at half of their steps or more."""
        return np.where(2 * self.counts[:, _CHANGES] < self.counts[:, _STEPS], values, np.nan)


class Restarts(_Detection):
    """The number of times that the agent detected a change and restarted, for each user."""

    name = "restarts"

    def values(self) -> Floats:
        return np.where(self.counts[:, _STEPS] > 0, self.counts[:, _RESTARTS], np.nan)


class FalseAlarms(_Detection):
    """The number of restarts where no restarted action's mean had changed since its last restart.

    It is blank if the means change at most steps, as under steady drift.
    """

    name = "false-alarms"

    def values(self) -> Floats:
        return self.where_changes_are_events(self.counts[:, _FALSE_ALARMS])


class DetectionDelay(_Detection):
    """The mean number of steps from an action's latest change to its restart.

    Changes that are never detected do not count. It is blank if the means change at most steps.
    """

    name = "detection-delay"

    def values(self) -> Floats:
        return self.where_changes_are_events(ratio(self.counts[:, _DELAYS], self.weights()))

    def weights(self) -> Floats:
        return self.counts[:, _RESTARTS] - self.counts[:, _FALSE_ALARMS]


@kernel
def _count_restarts(
    users: Integers,
    means: Floats,
    restarted: Booleans,
    last_means: Floats,
    changed_at: Floats,
    counts: Floats,
) -> None:
    """Updates `counts`, `last_means` and `changed_at` with one block of decisions."""
    for row in range(users.size):
        user, changed, latest_change = users[row], False, -1.0
        step = counts[user, _STEPS]
        for action in range(means.shape[1]):
            if step > 0 and means[row, action] != last_means[user, action]:
                changed_at[user, action], changed = step, True
            last_means[user, action] = means[row, action]
            if restarted[row, action]:
                latest_change = max(latest_change, changed_at[user, action])
                changed_at[user, action] = -1.0
        counts[user, _STEPS] += 1
        if changed:
            counts[user, _CHANGES] += 1
        if restarted[row].any():
            counts[user, _RESTARTS] += 1
            if latest_change < 0:
                counts[user, _FALSE_ALARMS] += 1
            else:
                counts[user, _DELAYS] += step + 1 - latest_change
