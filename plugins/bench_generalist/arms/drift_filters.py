"""Kalman filters (Kalman, 1960) of each action's mean, under several models of drift.

A rough model is an AR(1) process. A smooth model also has a slope, and is a critically damped
AR(2) process. Over t steps at the rate r, the state (level, slope) is multiplied by

    [[a, b], [−b, d]], with a = e + b, d = e − b, e = exp(−rt), and b = e·rt if smooth, or else 0.

An unobserved mean returns to the prior. So the state and its covariance are stored as differences
from the prior's, which decay to 0. The covariance is in units of the prior's variance.
"""

import math

import numpy as np

from bench_core import Floats, Task, compiled
from bench_generalist.arms.decay_table import LONGEST, DecayTable
from bench_generalist.arms.empirical_prior import EmpiricalPrior
from bench_generalist.arms.reward_noise import DifferenceNoise

_ROUGH_RATES = (1e-4, 5e-4, 2.5e-3, 1.2e-2)  # one over the steps in which a mean is forgotten
_SMOOTH_RATES = (5e-4, 1.5e-3, 5e-3, 1.5e-2)
DRIFT_MODELS = len(_ROUGH_RATES) + len(_SMOOTH_RATES)
_LEVEL, _SLOPE, _LEVEL_VARIANCE, _COVARIANCE, _SLOPE_VARIANCE = range(5)
# A Gaussian estimate of a probability may stray past 0 or 1. In the likelihood, it is kept away
# from them by this share of the prior mean's distance.
_MARGIN = 0.1


@compiled(boundscheck=False)
class DriftFilters:
    """Tracks slowly drifting means, with a Kalman filter for each user, action and model of
    drift."""

    def __init__(self, task: Task, noise: DifferenceNoise, prior: EmpiricalPrior) -> None:
        self.noise, self.prior = noise, prior
        self.rates = np.array([*_ROUGH_RATES, *_SMOOTH_RATES])
        self.slope_rates = np.append(np.zeros(len(_ROUGH_RATES)), _SMOOTH_RATES)
        self.decay, self.likelihoods = DecayTable(self.rates), np.zeros(DRIFT_MODELS)
        self.states = np.zeros((task.users, task.actions, 5, DRIFT_MODELS))
        self.prior_means = np.full(task.users, np.nan)  # from which each user's levels are measured

    def predict(
        self, user: int, action: int, idle: int, weights: Floats, origin: float
    ) -> tuple[float, float]:
        """Predicts an action's mean μ after `idle` steps without a reward, under the models of
        drift.

        Returns E[μ − origin] and E[(μ − origin)²], each summed over the models with these
        `weights`.
        """
        state, prior, decay = self.states[user, action], self.prior, self.decay.after(idle)
        first = second = 0.0
        for model in range(DRIFT_MODELS):
            b = decay[model] * self.slope_rates[model] * min(idle, LONGEST)
            a = decay[model] + b
            mean = prior.mean - origin + a * state[_LEVEL, model] + b * state[_SLOPE, model]
            change = a * (a * state[_LEVEL_VARIANCE, model] + 2 * b * state[_COVARIANCE, model])
            change += b * b * state[_SLOPE_VARIANCE, model]
            first += weights[model] * mean
            second += weights[model] * (mean * mean + prior.variance * (1 + change))
        return first, second

    def learn(self, user: int, action: int, idle: int, reward: float) -> Floats:
        """Updates the action's filters, and returns each model's likelihood of the reward."""
        state, noise, prior = self.states[user, action], self.noise, self.prior
        self.advance(state, idle)
        margin = _MARGIN * min(prior.mean, 1 - prior.mean)
        for model in range(DRIFT_MODELS):
            mean = prior.mean + state[_LEVEL, model]
            variance, covariance = 1 + state[_LEVEL_VARIANCE, model], state[_COVARIANCE, model]
            valid_mean = min(max(mean, margin), 1 - margin) if noise.binary else mean
            reward_variance = noise.variance(action, valid_mean) + prior.variance * variance
            self.likelihoods[model] = noise.likelihood(reward, valid_mean, reward_variance)
            gain = prior.variance / reward_variance
            error = noise.clipped(reward, mean, prior.variance * variance) - mean
            state[_LEVEL, model] += gain * variance * error
            state[_SLOPE, model] += gain * covariance * error
            state[_LEVEL_VARIANCE, model] -= gain * variance * variance
            state[_COVARIANCE, model] -= gain * variance * covariance
            state[_SLOPE_VARIANCE, model] -= gain * covariance * covariance
        return self.likelihoods

    def advance(self, state: Floats, idle: int) -> None:
        """Moves one action's states and covariances forward by `idle` steps."""
        decay, slope_rates = self.decay.after(idle), self.slope_rates
        for model in range(DRIFT_MODELS):
            b = decay[model] * slope_rates[model] * min(idle, LONGEST)
            a, d = decay[model] + b, decay[model] - b
            level, slope = state[_LEVEL, model], state[_SLOPE, model]
            state[_LEVEL, model] = a * level + b * slope
            state[_SLOPE, model] = d * slope - b * level
            p, q = state[_LEVEL_VARIANCE, model], state[_COVARIANCE, model]
            r = state[_SLOPE_VARIANCE, model]
            left, right = a * p + b * q, a * q + b * r
            state[_LEVEL_VARIANCE, model] = a * left + b * right
            state[_COVARIANCE, model] = d * right - b * left
            state[_SLOPE_VARIANCE, model] = b * b * p - 2 * b * d * q + d * d * r

    def follow_prior(self, user: int) -> None:
        """Adjusts the user's filters after the prior mean has been re-estimated.

        An action's estimated mean follows the prior less, the more certain that estimate is.
        """
        shift = self.prior.mean - self.prior_means[user]
        self.prior_means[user] = self.prior.mean
        if math.isnan(shift):  # the prior has been fitted for the first time
            return
        states = self.states[user]
        for action in range(len(states)):
            for model in range(DRIFT_MODELS):
                states[action, _LEVEL, model] += shift * states[action, _LEVEL_VARIANCE, model]
