"""Keeps count of the plays whose rewards have not arrived yet, for the index policies."""

import numpy as np

from bench_core import Floats, Task, compiled

_NO_ACTION = -1  # in the slot of a play that is not pending
_EARLIEST = -(2**62)  # a decision number before any other


@compiled
class PendingPlays:
    """The pending plays of each user and action, on a task with late rewards.

    A deterministic index that saw only the rewards received would repeat one action for the whole
    delay. So `included` counts each pending play as a pull that paid the action's present mean.
    That narrows the bonus and leaves the mean alone. An action with no reward yet is taken to have
    paid the lowest reward possible, or for real rewards the lowest one seen.

    A reward may never arrive. A play therefore stops counting once it is older than any reward
    has been on arrival. Decisions are numbered from 1, over all users.
    """

    def __init__(self, task: Task, count_as_pulls: bool) -> None:
        self.count_as_pulls = count_as_pulls
        self.decisions, self.expired = 0, 0  # the latest decision, and the latest to be given up
        self.longest_delay, self.longest_age = task.longest_delay, -1
        self.lowest_reward = np.inf if task.rewards == "real" else 0.0
        # A ring with a slot for each recent decision.
        self.users = np.zeros(task.longest_delay + 1, np.int64)
        self.actions = np.full(task.longest_delay + 1, _NO_ACTION, np.int64)
        self.counts = np.zeros((task.users, task.actions))
        self.valid_from = np.full((task.users, task.actions), _EARLIEST, np.int64)
        self.totals, self.pulls = np.zeros(task.actions), np.zeros(task.actions)

    def add(self, user: int, action: int) -> None:
        """Note a decision. Call this once in every `act`."""
        self._expire()
        self.decisions += 1
        slot = self.decisions % self.users.size
        self.users[slot], self.actions[slot] = user, action
        self.counts[user, action] += 1

    def settle(self, age: int, reward: float) -> int:
        """Note that a reward has arrived, and return the number of its decision."""
        self.longest_age = max(self.longest_age, min(age, self.longest_delay))
        self.lowest_reward = min(self.lowest_reward, reward)
        decision = self.decisions - age
        if decision > self.expired:
            self._close(decision)
        return decision

    def discard(self, user: int, action: int, age: int) -> None:
        """Give up an action's pending plays, because a reward of this age has restarted it."""
        self.counts[user, action] = 0
        # At age 0 the latest decision has been told already, so it need not be given up.
        self.valid_from[user, action] = self.decisions + 1 if age > 0 else self.decisions

    def is_discarded(self, user: int, action: int, decision: int) -> bool:
        """Whether a decision was made before the action's latest restart."""
        return bool(decision < self.valid_from[user, action])

    def included(self, user: int, totals: Floats, pulls: Floats) -> tuple[Floats, Floats]:
        """Return a user's totals and pulls with the pending plays added. The arrays are reused."""
        if not self.count_as_pulls:
            return totals, pulls
        self._expire()
        unknown_mean = self.lowest_reward if self.lowest_reward < np.inf else 0.0
        for action in range(pulls.size):
            self.totals[action], self.pulls[action] = totals[action], pulls[action]
            pending = self.counts[user, action]
            if pending > 0:
                mean = totals[action] / pulls[action] if pulls[action] > 0 else unknown_mean
                self.pulls[action] += pending
                self.totals[action] = mean * self.pulls[action]
        return self.totals, self.pulls

    def _expire(self) -> None:
        patience = self.longest_age if self.longest_age >= 0 else self.longest_delay
        while self.expired < self.decisions - patience:
            self.expired += 1
            self._close(self.expired)

    def _close(self, decision: int) -> None:
        slot = decision % self.users.size
        user, action = self.users[slot], self.actions[slot]
        if action != _NO_ACTION and not self.is_discarded(user, action, decision):
            self.counts[user, action] = max(self.counts[user, action] - 1, 0.0)
        self.actions[slot] = _NO_ACTION


@compiled
class NoPendingPlays:
    """Stands in for `PendingPlays` where every reward comes at once. It compiles to nothing."""

    def add(self, user: int, action: int) -> None:
        pass

    def settle(self, age: int, reward: float) -> int:
        return 0

    def discard(self, user: int, action: int, age: int) -> None:
        pass

    def is_discarded(self, user: int, action: int, decision: int) -> bool:
        return False

    def included(self, user: int, totals: Floats, pulls: Floats) -> tuple[Floats, Floats]:
        return totals, pulls
