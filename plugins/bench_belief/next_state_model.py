"""The probability of each next state, given that the hidden state changes."""

import math

import numpy as np

from bench_belief.hazard_rates import BANDS
from bench_core import Floats, Task, compiled

# The user's counts, and all users' counts, outweigh their priors after so many changes.
_USER_PRIOR, _SHARED_PRIOR = 10.0, 3.0
_UNIFORM_SHARE = 0.05  # is spread over all destinations, so that none is ever ruled out
_STEP, _LEAST_CURVATURE = 0.7, 0.02  # both damp Newton's steps where a probability is near 0 or 1


@compiled(boundscheck=False)
class Destinations:
    """Learns which hidden state comes next when the state changes, from smoothed transition counts.

    The smoothing is hierarchical Dirichlet: a user's counts are smoothed towards all users' counts,
    and those towards how often each state is entered. The odds of returning to the previous state
    are then multiplied by two learned factors, the user's and all users', which depend on how long
    the present state has lasted.
    """

    def __init__(self, task: Task) -> None:
        states = task.actions
        self.everyone = task.users  # an extra row, after the users' rows, stands for all of them
        self.others = max(states - 1, 1)
        self.counts = np.zeros((task.users + 1, states, states))
        self.totals = np.zeros((task.users + 1, states))
        self.arrivals, self.changes = np.ones(states), float(states)
        self.return_odds = np.ones((task.users + 1, BANDS))
        self.curvature = np.ones((task.users + 1, BANDS))

    def count_weights(self, user: int, state: int) -> tuple[float, float, float]:
        """Returns three weights that turn counts into the probability of the state that follows
        `state`.

        They multiply the user's own transition counts, all users' transition counts, and the number
        of times that the next state was entered from anywhere.
        """
        own = (1 - _UNIFORM_SHARE) / (self.totals[user, state] + _USER_PRIOR)
        shared = own * _USER_PRIOR / (self.totals[self.everyone, state] + _SHARED_PRIOR)
        return own, shared, shared * _SHARED_PRIOR / max(self.changes - self.arrivals[state], 1.0)

    def smoothed(
        self, user: int, state: int, to: int, weights: tuple[float, float, float]
    ) -> float:
        """Returns the probability that a change from `state` leads to `to`, from the smoothed
        counts.

        `weights` comes from `count_weights`. The tendency to return to the previous state is left
        out.
        """
        counted = weights[0] * self.counts[user, state, to]
        counted += weights[1] * self.counts[self.everyone, state, to]
        return float(counted + weights[2] * self.arrivals[to] + _UNIFORM_SHARE / self.others)

    def fill(
        self, row: Floats, total: float, user: int, state: int, previous: int, band: int
    ) -> None:
        """Writes into `row` the probability of moving from `state` to each other state.

        `total` is the probability of any change, and `band` is the bucket of how long `state` has
        lasted. `previous` is the state before `state`, or `state` itself if there was none. The
        caller must set `row[state]`.
        """
        weights, factor = self.count_weights(user, state), 1.0
        if previous != state:
            factor = self.return_odds[user, band] * self.return_odds[self.everyone, band]
        total /= 1 + (factor - 1) * self.smoothed(user, state, previous, weights)
        for to in range(row.size):
            row[to] = total * self.smoothed(user, state, to, weights)
        row[previous] *= factor

    def learn(self, user: int, state: int, to: int, previous: int, band: int) -> None:
        """Counts a change from `state` to `to`."""
        if previous != state:
            plain = self.smoothed(user, state, previous, self.count_weights(user, state))
            odds = plain * self.return_odds[user, band] * self.return_odds[self.everyone, band]
            chance = odds / (odds + max(1 - plain, 0.0))
            for who in (user, self.everyone):  # a damped Newton step on the log-odds
                self.curvature[who, band] += chance * (1 - chance) + _LEAST_CURVATURE
                step = _STEP * ((to == previous) - chance) / self.curvature[who, band]
                self.return_odds[who, band] *= math.exp(step)
        for who in (user, self.everyone):
            self.counts[who, state, to] += 1
            self.totals[who, state] += 1
        self.arrivals[to] += 1
        self.changes += 1
