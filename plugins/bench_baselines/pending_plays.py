"""Keeps count of the plays whose rewards have not arrived yet, for the index policies."""

import numpy as np

from bench_core import Floats, Task, compiled

_NO_ACTION = -1  # in the slot of a play that is not pending
_EARLIEST = -(2**62)  # a decision number before any other


@compiled
class PendingPlays:
    """Counts each user's pending plays of each action: plays whose rewards have not arrived yet.

    A deterministic index that saw only the rewards received would repeat one action for the whole
    delay. So `included` counts each pending play as a pull that paid the action's present mean.
    That narrows the bonus and leaves the mean alone. An action with no reward yet is taken to have
    paid the lowest reward possible, or for real rewards the lowest one seen.

    A reward may never arrive. A play therefore stops counting once it has waited longer than the
    longest delay seen so far. Decisions are numbered from 1, over all users.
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
        """Count a play as waiting for its reward. Call this once in every `act`."""
        self._expire()
        self.decisions += 1
        slot = self.decisions % self.users.size
        self.users[slot], self.actions[slot] = user, action
        self.counts[user, action] += 1

    def settle(self, age: int, reward: float) -> int:
        """Stop waiting for the play that was made `age` decisions ago, whose reward has arrived.

        Return that play's decision number.
        """
        self.longest_age = max(self.longest_age, min(age, self.longest_delay))
        self.lowest_reward = min(self.lowest_reward, reward)
        decision = self.decisions - age
        if decision > self.expired:
            self._close(decision)
        return decision

    def discard(self, user: int, action: int, age: int) -> None:
        """Stop waiting for an action's rewards, because the agent has reset the action's
        statistics.

        `age` is the delay, in decisions, of the reward that caused the reset.
        """
        self.counts[user, action] = 0
        # At age 0 the latest decision has been told already, so it need not be given up.
        self.valid_from[user, action] = self.decisions + 1 if age > 0 else self.decisions

    def is_discarded(self, user: int, action: int, decision: int) -> bool:
        """Whether the decision with this number precedes the latest reset of the action's
        statistics, so that its reward should be ignored."""
        return bool(decision < self.valid_from[user, action])

    def included(self, user: int, totals: Floats, pulls: Floats) -> tuple[Floats, Floats]:
        """Return a user's reward totals and pulls, counting the plays that still await a reward.

        Each such play counts as a pull that paid the action's mean. The next call overwrites the
        returned arrays.
        """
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
