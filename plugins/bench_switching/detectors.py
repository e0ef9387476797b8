"""Change detectors for the rewards of each user and action.

A detector's `alarm` takes an action's `count`-th reward since its last restart, counted from 1,
and returns whether the action's mean has changed.
"""

import math

import numpy as np

from bench_baselines import kl
from bench_baselines.recent_rewards import capped_length
from bench_core import Task, compiled

# How many splits are kept for an action. The least serves runs that go far past a short horizon,
# and the most bounds the time of a test.
_LEAST_SPLITS, _MOST_SPLITS = 64, 2**19


@compiled
class Monitor:
    """M-UCB's test, which compares the two halves of an action's last `window` rewards.

    It raises an alarm when their sums differ by more than `threshold`.
    """

    def __init__(self, task: Task, window: int, threshold: float) -> None:
        self.half = capped_length(window, task.users * task.actions) // 2
        self.threshold = float(threshold)
        # A ring of running totals, so that the sum of each half is a difference of two entries.
        self.totals = np.zeros((task.users, task.actions, 2 * self.half + 1))

    def alarm(self, user: int, action: int, count: int, reward: float) -> bool:
        ring = self.totals[user, action]
        if count == 1:
            ring[0] = 0
        end = ring[count % ring.size] = ring[(count - 1) % ring.size] + reward
        if count < 2 * self.half:
            return False
        middle = ring[(count - self.half) % ring.size]
        start = ring[(count - 2 * self.half) % ring.size]
        return bool(abs((end - middle) - (middle - start)) > self.threshold)


@compiled
class CUSUM:
    """The two-sided CUSUM test, against the mean of an action's first `samples` rewards.

    It sums the deviations from that mean, less `drift` each, until a sum reaches `threshold`.
    """

    def __init__(self, task: Task, samples: int, drift: float, threshold: float) -> None:
        self.samples, self.drift, self.threshold = samples, float(drift), float(threshold)
        shape = (task.users, task.actions)
        self.baseline, self.up, self.down = np.zeros(shape), np.zeros(shape), np.zeros(shape)

    def alarm(self, user: int, action: int, count: int, reward: float) -> bool:
        arm = (user, action)
        if count == 1:
            self.baseline[arm] = self.up[arm] = self.down[arm] = 0
        if count <= self.samples:
            self.baseline[arm] += reward / self.samples
            return False
        self.up[arm] = max(0.0, self.up[arm] + reward - self.baseline[arm] - self.drift)
        self.down[arm] = max(0.0, self.down[arm] + self.baseline[arm] - reward - self.drift)
        return bool(max(self.up[arm], self.down[arm]) >= self.threshold)


class Splits:
    """The base of tests that split an action's rewards in two, and compare the means of the parts.

    A test runs at every `period`-th reward, and tries a split after every `stride`-th reward.
    A subclass gives a quick screen in `least`, and may give the exact test in `confirms`.

    The time of a test grows with the number of rewards since the restart. There is room for the
    splits of one horizon, up to a cap. When that is full, the older half of the splits is no longer
    tried, though their rewards still count towards the earlier mean.
    """

    def __init__(self, task: Task, stride: int, period: int) -> None:
        self.stride, self.period = stride, period
        splits = min(max(task.horizon // stride + 2, _LEAST_SPLITS), _MOST_SPLITS)
        splits = capped_length(splits, task.users * task.actions)
        # Entry i is the sum of the first (dropped + i) · stride rewards. Entry 0 stays 0.
        self.totals = np.zeros((task.users, task.actions, splits))
        self.dropped = np.zeros((task.users, task.actions), np.int64)

    def least(self, count: int, mean: float) -> float:
        """The least n₁n₂(m₁ − m₂)²/n at which a split of `count` rewards can be an alarm.

        Here n₁, n₂ are the sizes of the parts and m₁, m₂ their means. This screen saves logarithms.
        """
        raise NotImplementedError

    def confirms(self, early: float, before: float, late: float, after: float, mean: float) -> bool:
        """Whether `early` rewards of mean `before`, then `late` of mean `after`, are an alarm."""
        return True

    def alarm(self, user: int, action: int, count: int, reward: float) -> bool:
        if count == 1:
            self.dropped[user, action] = 0
        totals, full_strides = self.totals[user, action], (count - 1) // self.stride
        last = full_strides + 1 - self.dropped[user, action]
        if count == full_strides * self.stride + 1:  # this reward begins a stride
            if last == totals.size:
                last -= self.drop_older_half(user, action)
            totals[last] = totals[last - 1]
        totals[last] += reward
        if count % self.period != 0:
            return False

        mean, dropped = totals[last] / count, self.dropped[user, action]
        least = self.least(count, mean) / count
        if not least > 0:  # all rewards are alike
            return False
        for split in range(1, last):
            early = float((dropped + split) * self.stride)
            late = count - early
            if (totals[split] - early * mean) ** 2 >= least * early * late:
                before, after = totals[split] / early, (totals[last] - totals[split]) / late
                if self.confirms(early, before, late, after, mean):
                    return True
        return False

    def drop_older_half(self, user: int, action: int) -> int:
        """Make room for further splits, and return how many were dropped."""
        totals = self.totals[user, action]
        half: int = totals.size // 2
        for split in range(1, totals.size - half):
            totals[split] = totals[split + half]
        self.dropped[user, action] += half
        return half


@compiled
class GLR(Splits):
    """The Bernoulli generalised likelihood-ratio test, at the threshold ln(3n^1.5 / confidence)."""

    def __init__(self, task: Task, confidence: float, stride: int, period: int = 0) -> None:
        super().__init__(task, stride, period or stride)
        self.level = math.log(3 / confidence)

    def least(self, count: int, mean: float) -> float:
        """Screen by the χ² statistic, which is never smaller than the log-likelihood ratio."""
        return (self.level + 1.5 * math.log(count)) * mean * (1 - mean)

    def confirms(self, early: float, before: float, late: float, after: float, mean: float) -> bool:
        threshold = self.level + 1.5 * math.log(early + late)
        return early * kl(before, mean) + late * kl(after, mean) >= threshold


@compiled
class Hoeffding(Splits):
    """ADWIN's test: an alarm when the Hoeffding intervals of the two means do not overlap."""

    def __init__(self, task: Task, confidence: float, stride: int, period: int) -> None:
        super().__init__(task, stride, period)
        self.level = math.log(1 / confidence) / 2

    def least(self, count: int, mean: float) -> float:
        return self.level

    def confirms(self, early: float, before: float, late: float, after: float, mean: float) -> bool:
        return abs(before - after) > math.sqrt(self.level / early) + math.sqrt(self.level / late)
