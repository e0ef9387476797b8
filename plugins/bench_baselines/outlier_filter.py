"""Filters extreme rewards, so that they cannot ruin an agent's estimate of the rewards' scale.

The test is Hampel's: a reward is an outlier if it lies many median absolute deviations (MADs) from
the median. The bound is so wide that ordinary rewards pass unchanged. Milder outliers are left to
the agent, which can judge them against its own model.
"""

import numpy as np

from bench_core import Floats, compiled

_BOUND = 50.0  # MADs, or 34σ of Gaussian rewards
# An action's third far reward is taken as real, so that two outliers in a row are still stopped.
_CONFIRMING = 3
# After this many ordinary rewards of an action, its earlier far rewards are forgotten.
_RARE = 100
# A high outlier's stand-in is raised by this many MADs, so that its action is tried again.
_RAISE = 3.0


@compiled
class OutlierFilter:
    """Replaces extreme rewards with ordinary values, separately for each user.

    The filter first collects a sample of `length` rewards, called the opening, in any order and
    from any actions. The opening gives the median and the median absolute deviation (MAD), by which
    later rewards are judged. Deviations of 0 are left out of the MAD, or else every non-zero reward
    would be an outlier where most rewards are 0. If the opening's rewards are too alike to show the
    scale, the filter collects a new opening.

    With a `length` of 0, or with `binary` rewards, no reward is changed.
    """

    def __init__(self, users: int, actions: int, length: int, binary: bool) -> None:
        self.length, self.binary = length, binary
        self.lengths = np.full(users, length, np.int64)  # each user's, which `resize` may lower
        self.actions = np.zeros((users, length), np.int64)  # of the opening, in the order received
        self.rewards = np.zeros((users, length))
        self.counts = np.zeros(users, np.int64)
        self.all_equal = np.ones(users, np.bool_)
        self.retries = np.zeros(users, np.int64)
        # Whether the opening changed a reward, or dropped any that are unlike those that it kept.
        self.altered = np.zeros(users, np.bool_)
        self.dropped_median = np.full(users, np.nan)  # of the first attempt that was given up
        self.dropped_distance = np.zeros(users)  # the farthest that a dropped reward lay from it
        self.medians, self.mads = np.zeros(users), np.zeros(users)
        self.bounds = np.full((users, actions), np.inf)  # on the distance from the median
        self.latest = np.zeros((users, actions))
        self.far = np.zeros((users, actions), np.int64)  # recent rewards beyond the bound
        self.since_far = np.zeros((users, actions), np.int64)

    def in_opening(self, user: int) -> bool:
        return bool(self.counts[user] < self.lengths[user])

    def resize(self, user: int, length: int) -> None:
        """Change how many rewards the filter collects from this user before it starts filtering.

        The number is kept above the count collected so far, and at most the constructor's `length`.
        """
        self.lengths[user] = min(max(length, self.counts[user] + 1), self.length)

    def collect(self, user: int, action: int, reward: float) -> bool:
        """Add a reward to the filter's calibration sample, and return whether the sample is
        complete.

        Once it is, `actions` and `rewards` hold the sample, with the median in place of each
        outlier.
        """
        if not self.binary and self.all_equal[user] and self.counts[user] > 0:
            if reward != self.rewards[user, 0]:
                self.all_equal[user] = False
                if 2 * self.counts[user] > self.lengths[user]:  # the run would set the median
                    self.begin_again(user)
            elif self.counts[user] == self.lengths[user] - 1:
                return False
        self.actions[user, self.counts[user]] = action
        self.rewards[user, self.counts[user]] = reward
        self.counts[user] += 1
        if self.counts[user] == self.lengths[user] and not self.binary:
            self.calibrate(user)
        return not self.in_opening(user)

    def begin_again(self, user: int) -> None:
        """Discard the user's calibration sample, so that a new one is collected.

        The discarded rewards' median and spread are kept for `dropped_unlike_rewards`.
        """
        dropped = self.rewards[user, : self.counts[user]]
        if np.isnan(self.dropped_median[user]):
            self.dropped_median[user] = median(dropped)
        for reward in dropped:
            distance = abs(reward - self.dropped_median[user])
            self.dropped_distance[user] = max(self.dropped_distance[user], distance)
        self.counts[user], self.all_equal[user] = 0, True

    def dropped_unlike_rewards(self, user: int) -> bool:
        """Whether the rewards that `begin_again` discarded differ from the final calibration
        sample.

        They differ if they have another median, or if one of them would be an outlier. So rewards
        that are 0 except for a rare sale do not differ. With nothing discarded, the answer is
        False.
        """
        if np.isnan(self.dropped_median[user]):
            return False
        moved = self.dropped_median[user] != self.medians[user]
        return bool(moved or self.dropped_distance[user] > _BOUND * self.mads[user])

    def calibrate(self, user: int) -> None:
        """Set how far from the median each action's rewards may lie, from the user's first rewards.

        Outliers among those first rewards are replaced by the median. If too few of the rewards
        differ from the median, a new sample may be started instead.
        """
        length, bounds = self.lengths[user], self.bounds[user]
        actions, rewards = self.actions[user, :length], self.rewards[user, :length]
        centre = median(rewards)
        deviations, count = np.zeros(length), 0
        for reward in rewards:
            if reward != centre:
                deviations[count] = -abs(reward - centre)
                count += 1
        # One or two rewards among equal ones may be outliers. If they keep coming, they are not.
        if count < _CONFIRMING and self.retries[user] < _CONFIRMING - 1:
            self.retries[user] += 1
            self.begin_again(user)
            return
        # The deviations are negated to get their lower median, which is the more robust one.
        self.medians[user], self.mads[user] = centre, -median(deviations[:count])
        self.altered[user] = self.dropped_unlike_rewards(user)
        for action in range(bounds.size):
            bounds[action], self.latest[user, action] = _BOUND * self.mads[user], centre
        for row in range(length):
            deviation, as_far = abs(rewards[row] - centre), 0
            for other in range(length):
                if actions[other] == actions[row] and abs(rewards[other] - centre) >= deviation:
                    as_far += 1
            if as_far >= _CONFIRMING:
                bounds[actions[row]] = max(bounds[actions[row]], _BOUND * deviation)
        for row in range(length):
            if abs(rewards[row] - centre) > bounds[actions[row]]:
                rewards[row], self.altered[user] = centre, True
            self.latest[user, actions[row]] = rewards[row]

    def filtered(self, user: int, action: int, reward: float) -> float:
        """Return the reward unchanged, or a substitute if it is an outlier. Call this after
        calibration.

        The substitute is the action's last accepted reward, raised a little if the outlier was
        high. Repeated outliers from one action are accepted as a real change.
        """
        deviation = abs(reward - self.medians[user])
        if deviation > self.bounds[user, action]:
            if self.since_far[user, action] >= _RARE:
                self.far[user, action] = 0
            self.far[user, action] += 1
            self.since_far[user, action] = 0
            if self.far[user, action] < _CONFIRMING:
                raised = _RAISE * self.mads[user] if reward > self.medians[user] else 0.0
                return float(self.latest[user, action] + raised)
            self.bounds[user, action], self.far[user, action] = _BOUND * deviation, 0
        self.since_far[user, action] += 1
        self.latest[user, action] = reward
        return reward


@compiled
def median(values: Floats) -> float:
    """The median of a few values; of an even number of them, the upper middle one.

    It takes quadratic time, but compiles much faster than `np.median`.
    """
    found = -np.inf
    for value in values:
        if value > found:
            lower = 0
            for other in values:
                lower += other < value
            if 2 * lower <= values.size:
                found = value
    return float(found)
