"""The noise in rewards: Bernoulli for binary rewards, and otherwise Student's t, learned."""

import math

import numpy as np

from bench_core import Task, compiled

_MEMORY = 200.0  # differences over which the averages are taken, since noise may change too
_POOLED = 30.0  # differences that an action needs before its own variance has half the weight
_LEAST_RATIO = 0.05  # of an action's variance to the pooled one; equal rewards prove little
_CLIP = 6.0  # typical differences; with Gaussian noise that is 4.5σ


@compiled(boundscheck=False)
class DifferenceNoise:
    """Estimates the variance from an action's successive rewards, as mean((rₜ − rₜ₋₁)²) / 2.

    This is von Neumann's (1941) estimator. The sample variance would count changes of the mean as
    noise. An action's variance is the pooled variance times a learned ratio. Differences are
    clipped at a multiple of the typical difference, which is their geometric mean.
    """

    def __init__(self, task: Task) -> None:
        self.binary = task.rewards == "binary"
        self.last_rewards = np.full((task.users, task.actions), np.nan)
        self.ratios, self.counts = np.ones(task.actions), np.zeros(task.actions)
        self.pooled = self.count = 0.0
        self.nonzero_count = self.mean_log = self.limit = 0.0
        self.unit = 1.0  # the opening's standard deviation; the noise is at least a hundredth of it

    def learn(self, user: int, action: int, reward: float) -> None:
        gap = abs(reward - self.last_rewards[user, action])
        self.last_rewards[user, action] = reward
        if math.isnan(gap):  # this is the action's first reward
            return
        if gap > 0:  # the typical difference leaves out zeros, or rare sales would be outliers
            self.nonzero_count = min(self.nonzero_count + 1, _MEMORY)
            self.mean_log += (math.log(gap) - self.mean_log) / self.nonzero_count
            self.limit = _CLIP * math.exp(self.mean_log)
        square, ratio = min(gap, self.limit) ** 2 / 2, self.ratios[action]
        self.count = min(self.count + 1, _MEMORY)
        self.pooled += (square / ratio - self.pooled) / self.count
        self.counts[action] = min(self.counts[action] + 1, 10 * _MEMORY)
        if self.pooled > 0:
            ratio += (square / self.pooled - ratio) / (self.counts[action] + _POOLED)
            self.ratios[action] = max(ratio, _LEAST_RATIO)

    def variance(self, action: int, mean: float) -> float:
        """Returns the variance of the action's reward, given its mean."""
        if self.binary:
            return mean * (1 - mean)
        return float(max(self.pooled * self.ratios[action], (self.unit / 100) ** 2))

    def likelihood(self, reward: float, mean: float, variance: float) -> float:
        """Returns a reward's likelihood given the predicted mean, up to a constant factor.

        `variance` is the noise's variance plus the uncertainty of that mean.
        """
        if self.binary:
            return mean if reward > 0.5 else 1 - mean
        fit = 1 / (1 + (reward - mean) ** 2 / (5 * variance))  # Student's t, 7 degrees of freedom
        return fit * fit * fit * fit * self.unit / math.sqrt(variance) + 1e-30

    def clipped(self, reward: float, mean: float, mean_variance: float) -> float:
        """Returns the reward, clipped to a plausible range around the predicted `mean`.

        The range grows with the noise, and with `mean_variance`, the uncertainty of that
        prediction.
        """
        if self.binary:
            return reward
        reach = self.limit / math.sqrt(2) + 4 * math.sqrt(mean_variance)
        return min(max(reward, mean - reach), mean + reach)
