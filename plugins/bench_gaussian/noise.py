"""The noise in rewards, as an agent can learn it while their means change.

One wild reward is cut down, but a second like it shows a new level, and passes:

>>> noise = PooledDifferenceNoise(Task(actions=1, horizon=99), None)
>>> for reward in [0.0, 1.0] * 15:
...     _ = noise.observe(0, 0, reward)
>>> [round(noise.observe(0, 0, reward)) for reward in (1000.0, 1000.0)]
[9, 1000]
"""

import math

import numpy as np

from bench_core import Task, compiled

ENOUGH_DIFFERENCES = 20  # to trust σ̂
_LIMIT = 6.0  # typical differences; with Gaussian noise that is 4.5σ, which hardly a reward passes

_USER = np.dtype(
    [(name, np.float64) for name in ("differences", "squares", "moves", "logs")], align=True
)


@compiled
class PooledDifferenceNoise:
    """σ² is half the mean square of the differences between an action's successive rewards, pooled
    over a user's actions. A plain variance would count the changes as noise.

    For heavy tails, rewards and differences are clipped at a multiple of the typical difference:
    the geometric mean of those that are not 0, so that rare clicks do not pass for outliers.
    With `told`, nothing is learned or clipped.
    """

    def __init__(self, task: Task, told: float | None) -> None:
        self.told, self.scale = told is not None, float(told or 0)  # of the user in hand
        self.users = np.zeros(task.users, _USER)
        self.latest = np.full((task.users, task.actions, 2), np.nan)

    def select_user(self, user: int) -> None:
        if not self.told:
            own = self.users[user]
            self.scale = math.sqrt(own["squares"] / max(2 * own["differences"], 1))

    def forget(self, user: int) -> None:
        own = self.users[user]
        own["differences"] = own["squares"] = own["moves"] = own["logs"] = 0.0
        for action in range(self.latest.shape[1]):
            self.latest[user, action, 0] = self.latest[user, action, 1] = np.nan

    def is_known(self, user: int) -> bool:
        return bool(self.told or self.users[user]["differences"] >= ENOUGH_DIFFERENCES)

    def add_to_typical_difference(self, user: int, difference: float) -> None:
        if abs(difference) > 0:  # nor NaN, as before an action's first reward
            self.users[user]["moves"] += 1
            self.users[user]["logs"] += math.log(abs(difference))

    def observe(self, user: int, action: int, reward: float) -> float:
        """Learns from the reward, and returns it no further than the limit from the median of it
        and the action's last two."""
        if self.told:
            return reward
        own, latest = self.users[user], self.latest[user, action]
        last, earlier = latest[0], latest[1]
        latest[0], latest[1] = reward, last
        self.add_to_typical_difference(user, reward - last)
        limit = _LIMIT * math.exp(own["logs"] / own["moves"]) if own["moves"] else 0.0
        if not math.isnan(last):
            own["differences"] += 1
            own["squares"] += min(abs(reward - last), limit) ** 2
        self.select_user(user)
        if math.isnan(earlier):
            return reward
        return float(min(max(reward, min(last, earlier) - limit), max(last, earlier) + limit))
