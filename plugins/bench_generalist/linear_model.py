"""The model in which a reward is xᵀθ plus noise, and θ drifts or jumps."""

import math

import numpy as np
from numpy.random import Generator

from bench_baselines import best_of
from bench_baselines.outlier_filter import OutlierFilter
from bench_belief import dot
from bench_belief.late_reward_timeline import Timeline
from bench_belief.standardiser import Standardiser
from bench_core import Booleans, Floats, Task, compiled
from bench_generalist.vectors import kalman_update, multiply

_SPEEDS = (1e-7, 3e-5, 2e-4, 1e-3, 5e-3)  # the share of θ's variance that is renewed in a step
_DRIFT_FILTERS, _JUMP_FILTERS = len(_SPEEDS), 4
_JUMP_SPACING = 3  # rewards between two new jump filters; closer ones would displace each other
_RESTART = 0.95  # the probability of a jump at which all filters restart
_PRIOR_JUMPS, _PRIOR_STEPS = 0.3, 300.0  # the prior of the rate of jumps
_FIXED_SHARE = 1e-4  # of the weight is spread over the speeds, so that any of them can recover
_OPTIMISM = 2.5  # standard deviations; with fewer, a fixed set of actions is explored too little
_OPENING = 6  # random decisions that give the rewards' origin and unit
_MEMORY = 500.0  # rewards over which the noise and the size of θ are averaged
_FEATURE_MEMORY = 1e5  # contexts over which the features are standardised
_HUBER = 3.0  # standard deviations, beyond which an error gets less weight
# With features for each action, this share of the intercept's drift is removed. The intercept
# favours no action, and would otherwise absorb a fall in the reward of the action that is played.
_STEADY_INTERCEPT = 0.95
_ALL_ROWS = 100  # for so many rewards, the standardiser sees every action's features, and then one


@compiled(boundscheck=False)
class LinearModel:
    """The model of `generalist` in which a reward is xᵀθ plus noise, for features x and changing
    coefficients θ.

    It tracks θ with a bank of Kalman filters (Kalman, 1960), and plays the highest upper confidence
    bound.

    With a context for each action there is one regression, and with a shared context there is one
    for each action. A regression has a filter for each speed of drift, and a few jump filters that
    were recently started from the prior. Bayes's rule weights them all. When the jump filters hold
    almost all the weight, every filter restarts from the best one.

    The bound is xᵀθ + 2.5 √(xᵀPx + the variance of the change since the last reward). Here θ is the
    filters' weighted mean, and P is the covariance of the filter with the highest weight.

    With n rewards pending, the variance v in the bound becomes v / (1 + n v / noise), as in GP-BUCB
    (Desautels, Krause and Burdick, 2014). A reward that arrives after the reward of a later
    decision counts as noisier by the change since then, and is dropped if it was played before a
    restart.
    """

    def __init__(self, task: Task, rng: Generator, timeline: Timeline) -> None:
        self.timeline = timeline
        self.rng, self.optimism = rng, _OPTIMISM
        self.standardiser = Standardiser(task.features, _FEATURE_MEMORY)
        regressions, size = 1 if task.per_action else task.actions, task.features + 1
        shape = (regressions, _DRIFT_FILTERS + _JUMP_FILTERS)
        self.thetas = np.zeros((*shape, size))
        self.covariances = np.tile(np.eye(size) / size, (*shape, 1, 1))
        self.speeds = np.append(_SPEEDS, np.full(_JUMP_FILTERS, _SPEEDS[1]))
        self.steady_intercept = _STEADY_INTERCEPT if task.per_action else 0.0
        self.weights = np.zeros(shape)
        self.weights[:, :_DRIFT_FILTERS] = 1 / _DRIFT_FILTERS
        self.mean_thetas = np.zeros((regressions, size))
        self.best_filters = np.zeros(regressions, np.int64)
        self.pulls = np.zeros(regressions, np.int64)
        self.last_played = np.zeros(regressions, np.int64)
        self.x = np.ones(size)  # an intercept, and then the standardised features
        self.gain, self.bounds = np.zeros(size), np.zeros(task.actions)
        self.origin = self.unit = 0.0  # the filters see (reward − origin) / unit
        self.noise, self.signal = 0.5, 1.0  # the noise's variance, and the expected ‖θ‖²
        self.count, self.jumps = 0, 0  # of the rewards since the opening, and of the restarts
        self.clock = 0  # the decision of the newest reward, counted from the opening
        self.restarted_at = np.zeros(regressions, np.int64)
        # Plays in other contexts teach about one direction each, and so count for less.
        self.pending_weight = 1.0 if task.per_action else 1 / size
        self.ready, self.opening_count, self.opening_squares = False, 0, 0.0
        self.outliers = OutlierFilter(1, task.actions, _OPENING, task.rewards == "binary")

    def load(self, context: Floats, action: int) -> int:
        """Fills `x` with the action's features, and returns the index of its regression."""
        if context.ndim == 2:
            self.standardiser.transform(context[action], self.x)
            return 0
        self.standardiser.transform(context, self.x)
        return action

    def jump_rate(self) -> float:
        """Returns the estimated probability that a regression's coefficients change abruptly in one
        step."""
        return (self.jumps / self.pulls.size + _PRIOR_JUMPS) / (self.clock + _PRIOR_STEPS)

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        if self.ready:  # until then all bounds are 0, so the choice is random
            for action in range(self.bounds.size):
                regression = self.load(context, action)
                best = self.best_filters[regression]
                multiply(self.x, self.covariances[regression, best], self.gain)
                idle = self.clock + self.timeline.shared_offset - 1 - self.last_played[regression]
                changed = min(idle * (self.speeds[best] + self.jump_rate()), 1.0)
                variance = max(dot(self.gain, self.x), 0.0) + changed * self.signal
                pending = self.timeline.shared_pending[action]
                if pending > 0:
                    variance /= 1 + self.pending_weight * pending * variance / self.noise
                mean = dot(self.mean_thetas[regression], self.x)
                self.bounds[action] = mean + self.optimism * math.sqrt(variance)
        return best_of(self.bounds, self.rng, available)

    def expected(self, user: int, context: Floats, action: int) -> float:
        regression = self.load(context, action)
        return self.origin + self.unit * dot(self.mean_thetas[regression], self.x)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        if context.ndim == 2:
            if self.count < _ALL_ROWS:
                for row in range(len(context)):
                    self.standardiser.learn(context[row])
            self.standardiser.learn(context[self.count % len(context)])
        else:
            self.standardiser.learn(context)
        if not self.ready:
            self.add_to_opening(action, reward)
            return
        regression = self.load(context, action)
        played_at = max(self.clock + self.timeline.shared_offset, 0)
        if played_at < self.restarted_at[regression]:
            return
        self.count, self.clock = self.count + 1, max(self.clock, played_at)
        idle = played_at - self.last_played[regression]  # negative if the reward was overtaken
        self.last_played[regression] = max(self.last_played[regression], played_at)
        self.pulls[regression] += 1
        if self.pulls[regression] % _JUMP_SPACING == 0 and idle > 0:
            self.start_jump_filter(regression, min(self.jump_rate() * _JUMP_SPACING * idle, 0.3))
        self.update_filters(regression, idle, (reward - self.origin) / self.unit)
        self.combine_filters(regression)

    def add_to_opening(self, action: int, reward: float) -> None:
        """Collects one of the first rewards, which set the rewards' location and scale.

        Outliers among them are replaced. A later outlier is limited by Huber's weight instead.
        """
        if self.outliers.binary:
            self.measure_unit(reward)
        elif self.outliers.collect(0, action, reward):
            for each in self.outliers.rewards[0]:
                self.measure_unit(each)

    def measure_unit(self, reward: float) -> None:
        """Adds one of the first rewards to the running mean and variance that standardise all
        rewards.

        Once there are enough, their mean becomes `origin` and their standard deviation `unit`.
        """
        self.opening_count += 1
        gap = reward - self.origin
        self.origin += gap / self.opening_count
        self.opening_squares += gap * (reward - self.origin)
        if self.opening_count >= _OPENING and self.opening_squares > 0:
            self.unit = math.sqrt(self.opening_squares / (self.opening_count - 1))
            self.ready = True

    def start_jump_filter(self, regression: int, weight: float) -> None:
        """Starts a Kalman filter for the hypothesis that the coefficients have just changed
        abruptly.

        It begins at the prior with the probability `weight`, and replaces the least probable such
        filter.
        """
        weights, weakest, size = self.weights[regression], _DRIFT_FILTERS, self.x.size
        for each in range(_DRIFT_FILTERS, weights.size):
            if weights[each] < weights[weakest]:
                weakest = each
        weights[weakest] = weight
        for i in range(size):
            self.thetas[regression, weakest, i] = 0.0
            for j in range(size):
                self.covariances[regression, weakest, i, j] = 0.0
            self.covariances[regression, weakest, i, i] = self.signal / size

    def update_filters(self, regression: int, idle: int, y: float) -> None:
        """Updates a regression's Kalman filters, their weights and the noise estimate with one
        reward.

        `y` is the standardised reward for the features in `x`.
        """
        weights, thetas = self.weights[regression], self.thetas[regression]
        covariances, x, gain = self.covariances[regression], self.x, self.gain
        total = squared_noise = 0.0
        for each in range(weights.size):
            multiply(x, covariances[each], gain)
            error, mean_variance = y - dot(thetas[each], x), max(dot(gain, x), 0.0)
            if idle < 0:
                changed = min(-idle * (self.speeds[each] + self.jump_rate()), 1.0)
                mean_variance += changed * self.signal
            variance = mean_variance + self.noise
            z_squared, noise_share = error * error / variance, self.noise / variance
            fit = 1 / (1 + z_squared / 6)  # Student's t, with 7 degrees of freedom
            weights[each] *= fit * fit * fit * fit / math.sqrt(variance) + 1e-30
            total += weights[each]
            # The expected square of this reward's noise, as in EM, with the error cut at 4σ.
            square = min(z_squared, 16.0) * self.noise + mean_variance
            squared_noise += weights[each] * noise_share * square
            variance *= max(1.0, math.sqrt(z_squared) / _HUBER)
            drift = min(self.speeds[each] * max(idle, 0), 0.5)
            for i in range(x.size):
                thetas[each, i] = (1 - drift / 2) * (thetas[each, i] + gain[i] * error / variance)
            kalman_update(covariances[each], gain, variance, drift, self.signal / x.size)
            covariances[each, 0, 0] -= self.steady_intercept * drift * self.signal / x.size
        for each in range(weights.size):
            weights[each] /= total
        self.noise += self.averaging_rate() * (squared_noise / total - self.noise)
        self.noise = max(self.noise, 1e-8 * self.signal)

    def averaging_rate(self) -> float:
        return 1 / min(self.count / 3 + 3, _MEMORY)

    def combine_filters(self, regression: int) -> None:
        """Averages a regression's Kalman filters into one estimate of its coefficients θ.

        If the filters' weights show that θ has jumped, it restarts them first. It also updates the
        expected ‖θ‖², which sets the prior's variance.
        """
        weights, thetas = self.weights[regression], self.thetas[regression]
        no_jump, best = 1e-300, 0
        for each in range(_DRIFT_FILTERS):
            no_jump += weights[each]
        for each in range(weights.size):
            if weights[each] > weights[best]:
                best = each
        if no_jump < 1 - _RESTART:
            self.restart(regression, best, no_jump)
            no_jump = 1.0
        for each in range(_DRIFT_FILTERS):
            weights[each] += _FIXED_SHARE * (no_jump / _DRIFT_FILTERS - weights[each])
        multiply(weights, thetas, self.mean_thetas[regression])
        self.best_filters[regression] = best
        square = dot(thetas[best], thetas[best])
        for i in range(self.x.size):
            square += self.covariances[regression, best, i, i]
        self.signal = max(self.signal + self.averaging_rate() * (square - self.signal), 1e-12)

    def restart(self, regression: int, best: int, no_jump: float) -> None:
        """Accepts that the coefficients have jumped, and resets all of a regression's filters to
        `best`.

        All weight goes back to the filters for gradual drift, whose total weight had fallen to
        `no_jump`.
        """
        weights, thetas = self.weights[regression], self.thetas[regression]
        covariances = self.covariances[regression]
        for each in range(weights.size):
            weights[each] = weights[each] / no_jump if each < _DRIFT_FILTERS else 0.0
            for i in range(self.x.size):
                thetas[each, i] = thetas[best, i]
                for j in range(self.x.size):
                    covariances[each, i, j] = covariances[best, i, j]
        self.jumps += 1
        self.restarted_at[regression] = self.last_played[regression]
