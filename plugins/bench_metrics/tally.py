import numpy as np

from bench_core import Floats, Integers, Task, compiled, kernel


class Tally:
    """Each user's running sum, kept at every checkpoint."""

    def __init__(self, task: Task) -> None:
        self.checkpoints = task.checkpoints
        self.totals = np.zeros(task.users)
        self.steps = np.zeros(task.users, np.int64)
        self._passed = np.zeros(task.users, np.int64)
        self._kept = np.zeros((task.users, len(self.checkpoints)))

    def add(self, users: Integers, amounts: Floats) -> None:
        _add(users, amounts, self.totals, self.steps, self._passed, self.checkpoints, self._kept)

    def curve(self) -> Floats:
        """After a user's last step, the sum stays as it was."""
        return np.where(self.checkpoints <= self.steps[:, None], self._kept, self.totals[:, None])


@kernel
@compiled(boundscheck=False)
def _add(
    users: Integers,
    amounts: Floats,
    totals: Floats,
    steps: Integers,
    passed: Integers,
    checkpoints: Integers,
    kept: Floats,
) -> None:
    row = 0
    while (
        0 <= row < users.size
    ):  # a user's consecutive rows are summed without a store between them
        user, start = users[row], row
        if not 0 <= user < totals.size or passed[user] == checkpoints.size:
            raise IndexError("the task has no room for this user or step")
        total, due = totals[user], checkpoints[passed[user]] - steps[user]
        end = min(row + due, users.size)
        while 0 <= row < end and users[row] == user:
            total, row = total + amounts[row], row + 1
        totals[user] = total
        steps[user] += row - start
        if row - start == due:
            kept[user, passed[user]] = total
            passed[user] += 1


def ratio(top: Floats, bottom: Floats) -> Floats:
    """NaN where the bottom is 0."""
    return top / np.where(bottom == 0, np.nan, bottom)
