"""The prior of an action's mean, which applies to a new action and after a change."""

import math

from bench_core import Task, compiled

_WIDEN = 1.3  # multiplies the variance, since too narrow a prior costs more than too wide a one
_UNIFORM_ACTIONS = 0.7  # the weight, in actions, that pulls a Beta prior's mean towards 1/2
_NARROWEST = 0.8  # a Beta's variance over its squared mean, so that small means keep a long tail
_WIDEST = 0.45  # of a Beta's greatest variance; beyond that, its mass gathers at 0 and 1
_NARROWEST_REAL = 0.05  # times the noise's variance; means that look equal may still move apart
_SURPRISE_MEANS, _SURPRISE_DEVIATIONS = 6.0, 3.0  # how far a surprise reaches: binary, and real


@compiled
class EmpiricalPrior:
    """An empirical Bayes prior, fitted to the actions' posteriors by the method of moments.

    It is a Beta for binary rewards, and otherwise a Gaussian, with the moments `mean` and
    `variance`. A surprise, which is a jump that the model does not expect, is taken to be uniform
    between `low` and `high`.
    """

    def __init__(self, task: Task) -> None:
        self.binary = task.rewards == "binary"
        self.fits, self.total_weight = 0, 0.0
        self.mean = self.sample_mean = 0.5
        self.variance = self.sample_variance = 1 / 12
        self.low, self.high = 0.0, 1.0

    def start(self, mean: float, variance: float) -> None:
        """Sets the prior's initial mean and variance, before it has been fitted to any action."""
        self.mean = self.sample_mean = mean
        self.variance = self.sample_variance = variance
        self.set_surprise_range()

    def reset(self) -> None:
        """Returns to the uniform prior of binary rewards."""
        self.fits, self.total_weight = 0, 0.0
        self.start(0.5, 1 / 12)

    def add(self, mean: float, variance: float, weight: float) -> None:
        """Adds one action's posterior mean and variance to the weighted data that `fit` will
        use."""
        self.total_weight += weight
        share, gap = weight / self.total_weight, mean - self.sample_mean
        self.sample_mean += share * gap
        self.sample_variance += share * ((1 - share) * gap * gap + variance - self.sample_variance)

    def fit(self, noise: float, samples: float) -> None:
        """Fits the prior's mean and variance to the actions' posteriors that `add` has collected.

        `noise` is the variance of a reward, and `samples` is about how many independent means were
        seen.
        """
        self.fits += 1
        self.total_weight *= self.fits / (self.fits + 1)  # so later posteriors weigh more
        widened = _WIDEN * self.sample_variance
        if self.binary:
            odds = (1 / self.sample_mean - 1) ** (samples / (samples + _UNIFORM_ACTIONS))
            self.mean = mean = 1 / (1 + odds)
            least = _NARROWEST * min(mean, 1 - mean) ** 2
            self.variance = min(max(widened, least), _WIDEST * mean * (1 - mean))
        else:
            self.mean = self.sample_mean
            self.variance = max(widened, _NARROWEST_REAL * noise)
        self.set_surprise_range()

    def set_surprise_range(self) -> None:
        if self.binary:
            self.high = min(_SURPRISE_MEANS * self.mean, 1.0)
        else:
            reach = _SURPRISE_DEVIATIONS * math.sqrt(self.variance)
            self.low, self.high = self.mean - reach, self.mean + reach

    def pseudo_count(self, noise: float) -> float:
        """Returns how many rewards with the variance `noise` the prior is worth."""
        count = noise / self.variance
        return count - 1 if self.binary else count
