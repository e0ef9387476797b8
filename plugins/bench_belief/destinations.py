import math

import numpy as np

from bench_belief.hazards import BANDS
from bench_core import Floats, Task, compiled

# How many changes each level's counts must have to outweigh the level behind it.
_OWN, _SHARED = 10.0, 3.0
_STRAY = 0.05  # the chance left to every destination alike, so that none is ever ruled out
_STEP, _LEAST_EVIDENCE = 0.7, 0.02  # both damp the steps, where a chance is near 0 or 1


@compiled(boundscheck=False)
class Destinations:
    """Where a change leads: by the user's counts, all users' counts, and each state's popularity.

    The odds of going back to the previous state have a factor of their own, by the state's age.
    """

    def __init__(self, task: Task) -> None:
        states, self.everyone = task.actions, task.users
        self.others = max(states - 1, 1)
        # The last of the users stands for all of them.
        self.counts = np.zeros((task.users + 1, states, states))
        self.totals = np.zeros((task.users + 1, states))
        self.arrivals, self.changes = np.ones(states), float(states)
        self.pull, self.evidence = (
            np.ones((task.users + 1, BANDS)),
            np.ones((task.users + 1, BANDS)),
        )

    def mixture(self, user: int, state: int) -> tuple[float, float, float]:
        own = (1 - _STRAY) / (self.totals[user, state] + _OWN)
        shared = own * _OWN / (self.totals[self.everyone, state] + _SHARED)
        return own, shared, shared * _SHARED / max(self.changes - self.arrivals[state], 1.0)

    def plain(self, user: int, state: int, to: int, mixture: tuple[float, float, float]) -> float:
        counted = mixture[0] * self.counts[user, state, to]
        counted += mixture[1] * self.counts[self.everyone, state, to]
        return float(counted + mixture[2] * self.arrivals[to] + _STRAY / self.others)

    def fill(self, row: Floats, total: float, user: int, state: int, back: int, band: int) -> None:
        """Share `total` out over the other states. `back` is the previous one, or `state`."""
        mixture = self.mixture(user, state)
        pull = 1.0 if back == state else self.pull[user, band] * self.pull[self.everyone, band]
        total /= 1 + (pull - 1) * self.plain(user, state, back, mixture)
        for to in range(row.size):
            row[to] = total * self.plain(user, state, to, mixture)
        row[back] *= pull

    def learn(self, user: int, state: int, to: int, back: int, band: int) -> None:
        if back != state:
            plain = self.plain(user, state, back, self.mixture(user, state))
            odds = plain * self.pull[user, band] * self.pull[self.everyone, band]
            chance = odds / (odds + max(1 - plain, 0.0))
            for who in (user, self.everyone):  # a damped Newton step on the log-odds
                self.evidence[who, band] += chance * (1 - chance) + _LEAST_EVIDENCE
                self.pull[who, band] *= math.exp(
                    _STEP * ((to == back) - chance) / self.evidence[who, band]
                )
        for who in (user, self.everyone):
            self.counts[who, state, to] += 1
            self.totals[who, state] += 1
        self.arrivals[to] += 1
        self.changes += 1
