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
    """The change detector of M-UCB, which compares the two halves of an action's last `window`
    rewards.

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
    """A change detector that uses the two-sided cumulative sum (CUSUM) test.

    The baseline is the mean of an action's first `samples` rewards. The detector sums later
    rewards' upward and downward deviations from the baseline, less `drift` each. It raises an alarm
    when either sum reaches `threshold`.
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
    """The base class of change detectors that split an action's rewards into an earlier and a later
    part, and compare the two means.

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
        """Return a cheap threshold that rules out most splits of `count` rewards before the exact
        test.

        A split into parts of sizes n₁, n₂ and means m₁, m₂ can show a change only if n₁n₂(m₁ − m₂)²
        / `count` reaches the threshold. `mean` is the mean of all the rewards.
        """
        raise NotImplementedError

    def confirms(self, early: float, before: float, late: float, after: float, mean: float) -> bool:
        """Run the exact test on one split of the rewards, and return whether it shows a change.

        The first part has `early` rewards with the mean `before`, and the second has `late` rewards
        with the mean `after`. `mean` is the mean of both parts together.
        """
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
        """Free storage by dropping the older half of an action's candidate change points.

        Return how many were dropped.
        """
        totals = self.totals[user, action]
        half: int = totals.size // 2
        for split in range(1, totals.size - half):
            totals[split] = totals[split + half]
        self.dropped[user, action] += half
        return half


@compiled
class GLR(Splits):
    """A change detector that uses the generalised likelihood-ratio test for Bernoulli rewards.

    With n rewards since the action's restart, the test's threshold is ln(3n^1.5 / confidence).
    """

    def __init__(self, task: Task, confidence: float, stride: int, period: int = 0) -> None:
        super().__init__(task, stride, period or stride)
        self.level = math.log(3 / confidence)

    def least(self, count: int, mean: float) -> float:
        """Return the threshold of a cheap χ² test, which rules out most splits before the exact
        test.

        No alarm is missed, since the χ² statistic is never smaller than the log-likelihood ratio.
        """
        return (self.level + 1.5 * math.log(count)) * mean * (1 - mean)

    def confirms(self, early: float, before: float, late: float, after: float, mean: float) -> bool:
        threshold = self.level + 1.5 * math.log(early + late)
        return early * kl(before, mean) + late * kl(after, mean) >= threshold


@compiled
class Hoeffding(Splits):
    """The change detector of ADWIN (adaptive windowing).

    It raises an alarm when the Hoeffding confidence intervals for the means of an action's earlier
    and later rewards do not overlap.
    """

    def __init__(self, task: Task, confidence: float, stride: int, period: int) -> None:
        super().__init__(task, stride, period)
        self.level = math.log(1 / confidence) / 2

    def least(self, count: int, mean: float) -> float:
        return self.level

    def confirms(self, early: float, before: float, late: float, after: float, mean: float) -> bool:
        return abs(before - after) > math.sqrt(self.level / early) + math.sqrt(self.level / late)
