"""Running sums for each user, from which metrics make their values and their curves."""

import numpy as np

from bench_core import Floats, Integers, Task, compiled, kernel


class RunningSums:
    """Keeps a running sum for each user, and records it at each of the task's checkpoints."""

    def __init__(self, task: Task) -> None:
        self.checkpoints = task.checkpoints
        self.totals = np.zeros(task.users)
        self.steps = np.zeros(task.users, np.int64)
        self._next_checkpoint = np.zeros(task.users, np.int64)
        self._at_checkpoints = np.zeros((task.users, len(self.checkpoints)))

    def add(self, users: Integers, amounts: Floats) -> None:
        """Adds each row's amount to the sum of that row's user."""
        _add(
            users,
            amounts,
            self.totals,
            self.steps,
            self._next_checkpoint,
            self.checkpoints,
            self._at_checkpoints,
        )

    def curve(self) -> Floats:
        """Returns each user's sum at each checkpoint. After a user's last step, it stays
        constant.
        """
        return np.where(
            self.checkpoints <= self.steps[:, None], self._at_checkpoints, self.totals[:, None]
        )


@kernel
@compiled(boundscheck=False)
def _add(
    users: Integers,
    amounts: Floats,
    totals: Floats,
    steps: Integers,
    next_checkpoint: Integers,
    checkpoints: Integers,
    at_checkpoints: Floats,
) -> None:
    row = 0
    # For speed, a user's consecutive rows are summed in a local variable, and stored once.
    while 0 <= row < users.size:
        user, start = users[row], row
        if not 0 <= user < totals.size or next_checkpoint[user] == checkpoints.size:
            raise IndexError("the task has no room for this user or step")
        total, steps_to_checkpoint = totals[user], checkpoints[next_checkpoint[user]] - steps[user]
        end = min(row + steps_to_checkpoint, users.size)
        while 0 <= row < end and users[row] == user:
            total += amounts[row]
            row += 1
        totals[user] = total
        steps[user] += row - start
        if row - start == steps_to_checkpoint:
            at_checkpoints[user, next_checkpoint[user]] = total
            next_checkpoint[user] += 1


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """Divides two arrays, and gives NaN where the denominator is 0."""
    return numerator / np.where(denominator == 0, np.nan, denominator)
