"""How the linear agents that forget keep time, so that they can take late rewards.

The papers are silent on delay, and these are our readings. A reward is aged from its play, and not
from its arrival. Memory is measured in rewards that have arrived. Measured in decisions, a memory
shorter than the delay would always be empty, and the agent would never learn.
"""

import numpy as np

from bench_core import Task, compiled

NO_SLOT = -1
_LONG_AGO = -(2**62)  # before any decision


@compiled
class RewardClock:
    """Numbers the decisions from 1, and says which decision a reward belongs to."""

    def __init__(self, task: Task) -> None:
        self.late, self.delayed = task.late, task.longest_delay > 0
        self.decisions, self.rewards = 0, 0
        self.newest = 0  # the latest decision whose reward has been told

    def count_decision(self) -> None:
        if self.late:
            self.decisions += 1

    def count_reward(self, age: int) -> int:
        """Count a reward that has arrived `age` decisions late, and return the number of its
        decision."""
        self.rewards += 1
        if not self.late:  # each reward is the next decision's, even if `act` was not called
            self.decisions += 1
        decision = self.decisions - age
        self.newest = max(self.newest, decision)
        return decision

    def awaits_first_reward(self) -> bool:
        """Whether earlier decisions have been made, but no reward has arrived yet."""
        return self.rewards == 0 and self.decisions > 1

    def awaits_previous_reward(self) -> bool:
        """Whether the reward of the decision before the current one may still be on its way."""
        return self.delayed and self.newest < self.decisions - 1

    def told_share(self) -> float:
        """Return the share of decisions whose rewards have arrived.

        Only the decisions up to the newest one with a reward count, since later rewards may be on
        their way.
        """
        if self.rewards >= self.newest:
            return 1.0
        return self.rewards / self.newest

    def discounts(self, discount: float, age: int) -> tuple[float, float]:
        """Count a reward, and return the factor by which to discount earlier rewards and its own
        weight.

        A reward has the weight `discount`^(p·s). Here s counts the decisions from its own to the
        newest one whose reward has arrived, and p is the share of rewards that arrive
        (`told_share`).
        """
        previous_newest = self.newest
        decision = self.count_reward(age)
        if not self.late:
            return discount, 1.0
        share = self.told_share()
        fade = discount ** (share * (self.newest - previous_newest))
        return fade, discount ** (share * (self.newest - decision))


@compiled
class Epochs:
    """Divides the decisions into epochs of `length` rewards, for agents that restart regularly.

    An epoch also lasts until its first reward could inform `length` − 1 decisions. Otherwise a
    batch of rewards could end the epoch before the agent had used any of them. With prompt
    rewards, the two conditions are met together.
    """

    def __init__(self, length: int) -> None:
        self.length, self.rewards = length, 0
        self.first_reward_at = 0
        self.last_end = 0  # the decisions up to this one belong to earlier epochs

    def count_reward(self, decisions: int) -> bool:
        """Count a reward, and return whether the epoch is complete, so that the agent should
        restart.

        `decisions` is the number of decisions that the agent has made so far.
        """
        if self.rewards == 0:
            self.first_reward_at = decisions
        self.rewards += 1
        return self.rewards >= self.length and decisions - self.first_reward_at >= self.length - 1

    def end_at(self, decision: int) -> None:
        self.last_end, self.rewards = decision, 0


@compiled
class WindowSlots:
    """Decides where a sliding window stores each reward, so that it keeps the most recently played
    ones even if they arrive out of order.

    The slots form a binary heap, with the oldest decision at the root.
    """

    def __init__(self, size: int) -> None:
        self.slots = np.arange(size)
        self.decisions = _LONG_AGO + self.slots  # so the empty slots are taken in order

    def replace_oldest(self, decision: int) -> int:
        """Return the slot for this decision's reward, or NO_SLOT if it is too old to be kept."""
        decisions, slots = self.decisions, self.slots
        if decision < decisions[0]:
            return NO_SLOT
        slot, parent = slots[0], 0
        while 2 * parent + 1 < slots.size:
            child = 2 * parent + 1
            if child + 1 < slots.size and decisions[child + 1] < decisions[child]:
                child += 1
            if decision < decisions[child]:
                break
            decisions[parent], slots[parent] = decisions[child], slots[child]
            parent = child
        decisions[parent], slots[parent] = decision, slot
        return int(slot)
