"""Estimates the standard deviation σ of rewards whose means may change, and clips extreme
rewards."""

import math

import numpy as np

from bench_core import Task, compiled

ENOUGH_DIFFERENCES = 20  # to trust the estimate of σ
# In typical differences. With Gaussian noise that is 4.5σ, which hardly any reward exceeds.
_CLIPPING_LIMIT = 6.0

_USER = np.dtype(
    [
        ("differences", np.float64),  # how many differences have been seen
        ("squares", np.float64),  # the sum of their squares, after clipping
        ("nonzero", np.float64),  # how many differences were not 0
        ("logs", np.float64),  # the sum of the logarithms of their sizes
    ],
    align=True,
)


@compiled
class PooledDifferenceNoise:
    """Von Neumann's estimator of σ from successive differences, pooled over a user's actions.

    σ² is half the mean square of the differences between an action's successive rewards. A plain
    variance would count changes of the mean as noise. All differences weigh the same, however old.

    To withstand heavy tails, rewards and differences are clipped at a multiple of the typical
    difference. That is the geometric mean of the differences that are not 0, so that rare clicks
    are not taken for outliers. If σ is given as `told`, nothing is learned or clipped.

    One wild reward is clipped, but a second like it shows a new level, and passes:

    >>> noise = PooledDifferenceNoise(Task(actions=1, horizon=99), None)
    >>> for reward in [0.0, 1.0] * 15:
    ...     _ = noise.observe(0, 0, reward)
    >>> [round(noise.observe(0, 0, reward)) for reward in (1000.0, 1000.0)]
    [9, 1000]
    """

    def __init__(self, task: Task, told: float | None) -> None:
        self.told = told is not None
        self.scale = float(told or 0)  # σ of the user who was last selected or observed
        self.users = np.zeros(task.users, _USER)
        self.latest = np.full((task.users, task.actions, 2), np.nan)  # two rewards, newest first

    def select_user(self, user: int) -> None:
        """Set `scale` to this user's noise estimate σ, which is where the policy reads it."""
        if not self.told:
            own = self.users[user]
            self.scale = math.sqrt(own["squares"] / max(2 * own["differences"], 1))

    def forget(self, user: int) -> None:
        own = self.users[user]
        own["differences"] = own["squares"] = own["nonzero"] = own["logs"] = 0.0
        for action in range(self.latest.shape[1]):
            self.latest[user, action, 0] = self.latest[user, action, 1] = np.nan

    def is_known(self, user: int) -> bool:
        """Whether the noise σ can be trusted: it was given, or was estimated from enough
        rewards."""
        return bool(self.told or self.users[user]["differences"] >= ENOUGH_DIFFERENCES)

    def add_to_typical_difference(self, user: int, difference: float) -> None:
        if abs(difference) > 0:  # This also leaves out the NaN of an action's first reward.
            self.users[user]["nonzero"] += 1
            self.users[user]["logs"] += math.log(abs(difference))

    def observe(self, user: int, action: int, reward: float) -> float:
        """Update the noise estimate σ with a reward, and return the reward, clipped if it lies far
        from the action's two previous rewards."""
        if self.told:
            return reward
        own, latest = self.users[user], self.latest[user, action]
        last, earlier = latest[0], latest[1]
        latest[0], latest[1] = reward, last

        self.add_to_typical_difference(user, reward - last)
        limit = 0.0
        if own["nonzero"] > 0:
            limit = _CLIPPING_LIMIT * math.exp(own["logs"] / own["nonzero"])
        if not math.isnan(last):
            own["differences"] += 1
            own["squares"] += min(abs(reward - last), limit) ** 2
        self.select_user(user)

        if math.isnan(earlier):
            return reward
        lowest, highest = min(last, earlier) - limit, max(last, earlier) + limit
        return float(min(max(reward, lowest), highest))
