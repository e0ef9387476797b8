"""Keeps the latest rewards in the order of play, in whatever order they arrive."""

import math

import numpy as np

from bench_core import compiled

_MOST_SLOTS = 2**25  # in all rows of a buffer together: 270 MB of floats
_LEAST_SLOTS = 128  # in one row, however many rows there are
_NEGLIGIBLE_WEIGHT = 1e-4  # a reward that would have less weight than this on arrival is dropped


def capped_length(wanted: int, rows: int) -> int:
    """The length for each row of a buffer: `wanted`, unless that would take too much memory."""
    return min(wanted, max(_MOST_SLOTS // rows, _LEAST_SLOTS))


def length_for_discount(discount: float, longest_delay: int, rows: int) -> int:
    """Return how many recent rewards to store, so that a late reward can be discounted correctly.

    The number covers the longest delay, but not rewards whose discounted weight is negligible. It
    is capped so that `rows` such buffers fit in memory.
    """
    wanted = longest_delay + 1
    if 0 < discount < 1:
        wanted = min(wanted, math.ceil(math.log(_NEGLIGIBLE_WEIGHT) / math.log(discount)))
    return capped_length(wanted, rows)


@compiled
class RecentRewards:
    """Stores the `length` most recently played rewards in order of play, even if they arrive late.

    There is a separate row of rewards for each user, or for each pair of a user and an action.

    A row is a ring, sorted by decision number. A reward's rank is the number of rewards in its row
    that were played after it. Inserting takes time in proportion to the rank, which is 0 whenever
    rewards arrive in order, however late they are.
    """

    def __init__(self, rows: int, length: int, late: bool) -> None:
        self.length, self.late = length, late
        self.actions = np.zeros((rows, length), np.int16)
        self.rewards = np.zeros((rows, length))
        self.decisions = np.zeros((rows, length if late else 0), np.int64)
        self.sizes = np.zeros(rows, np.int64)
        self.next_slots = np.zeros(rows, np.int64)  # in a full row, the slot of the oldest reward

    def slot(self, row: int, rank: int) -> int:
        """Return the array column of a row's reward, where `rank` 0 is the most recently played."""
        slot = self.next_slots[row] - 1 - rank
        return int(slot if slot >= 0 else slot + self.length)

    def rank(self, row: int, decision: int) -> int:
        """Return how many of the row's stored rewards were played after this decision.

        A result equal to `length` means that the decision's reward is too old to be stored.
        """
        rank = 0
        if self.late:
            while rank < self.sizes[row] and self.decisions[row, self.slot(row, rank)] > decision:
                rank += 1
        return rank

    def insert(self, row: int, rank: int, decision: int, action: int, reward: float) -> None:
        """Store a reward in order of play, behind the `rank` rewards that were played after it.

        `rank` must be below `length`. A full row loses its oldest reward.
        """
        free = self.next_slots[row]
        self.next_slots[row] = free + 1 if free + 1 < self.length else 0
        self.sizes[row] = min(self.sizes[row] + 1, self.length)
        if self.late:
            for _ in range(rank):
                earlier = free - 1 if free > 0 else self.length - 1
                self.actions[row, free] = self.actions[row, earlier]
                self.rewards[row, free] = self.rewards[row, earlier]
                self.decisions[row, free] = self.decisions[row, earlier]
                free = earlier
            self.decisions[row, free] = decision
        self.actions[row, free], self.rewards[row, free] = action, reward
