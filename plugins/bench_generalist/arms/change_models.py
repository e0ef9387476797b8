"""Predicts each action's mean reward by averaging over models of how means jump or drift."""

import math

import numpy as np

from bench_core import Task, compiled
from bench_generalist.arms.changepoint_filters import JUMP_MODELS, JumpFilters
from bench_generalist.arms.decay_table import LONGEST
from bench_generalist.arms.drift_filters import DRIFT_MODELS, DriftFilters
from bench_generalist.arms.empirical_prior import EmpiricalPrior
from bench_generalist.arms.reward_noise import DifferenceNoise

_DRIFT_SHARE = 0.3  # of the initial weight, before the tilt
# Initial weights are proportional to max(rate, _SLOWEST)^−_TILT. Fast models need less, since the
# data soon favour them wherever change is fast.
_TILT, _SLOWEST = 0.5, 1e-4
_FIXED_SHARE = 1e-4  # α below, since the kind of change may itself change
_WEAK_SIGNAL = 0.1  # below this ratio of the prior's variance to the noise's, α is much smaller
_DRIFT_LIFETIME = 1.5  # knowledge of a drifting mean lasts this many times 1/rate
_LEAST_WEIGHT = 0.05  # in the prior, of an action of which little is known


@compiled(boundscheck=False)
class ChangeModels:
    """Predicts each action's mean by a weighted average of models with different kinds and rates of
    change.

    The weights follow Bayes's rule with a fixed share α (Herbster and Warmuth, 1998).

    After each reward, weights = (1 − α) × posterior + α × initial weights. All users share the
    weights. The models of jumps come first in each array.

    An `offset` counts the user's steps from the newest decision with a reward to the one in
    question. It is 1 without delay.
    """

    def __init__(self, task: Task) -> None:
        self.noise, self.prior = DifferenceNoise(task), EmpiricalPrior(task)
        self.jumps = jumps = JumpFilters(task, self.noise, self.prior)
        self.drifts = drifts = DriftFilters(task, self.noise, self.prior)
        self.initial = np.append(
            np.full(JUMP_MODELS, (1 - _DRIFT_SHARE) / JUMP_MODELS),
            np.full(DRIFT_MODELS, _DRIFT_SHARE / DRIFT_MODELS),
        )
        self.initial *= np.append(jumps.rates, drifts.rates).clip(_SLOWEST) ** -_TILT
        self.initial /= self.initial.sum()
        self.weights, self.fixed_share = self.initial.copy(), _FIXED_SHARE
        self.drift_weight = float(self.initial[JUMP_MODELS:].sum())
        self.rate = _SLOWEST  # the weighted geometric mean of the models' rates of change
        self.log_rates = np.log(np.append(jumps.rates, drifts.rates / _DRIFT_LIFETIME))
        self.steps = np.zeros(task.users, np.int64)  # up to and including the newest reward
        self.restarted_at = np.zeros(task.users, np.int64)
        self.last_played = np.full((task.users, task.actions), -LONGEST)

    def step_at(self, user: int, offset: int) -> int:
        return int(max(self.steps[user] + offset - 1, 0))

    def idle(self, user: int, action: int, offset: int) -> int:
        """Returns for how many of the user's steps the action has gone unobserved, at least 0.

        The count runs from the action's newest play with a reward to the decision at `offset`.
        """
        return int(max(self.step_at(user, offset) - self.last_played[user, action], 0))

    def is_outdated(self, user: int, action: int, offset: int) -> bool:
        """Whether a late reward is too old to learn from.

        It is too old if it was played before the model's last restart, or so long before the
        action's newest reward that more than one change is expected in between.
        """
        step = self.step_at(user, offset)
        changes = (self.last_played[user, action] - step) * self.rate
        return bool(step < self.restarted_at[user] or changes > 1)

    def predict(self, user: int, action: int, offset: int = 1) -> tuple[float, float, float]:
        """Predicts an action's mean reward, averaged over the models of change.

        Returns the probability that the mean has not jumped since the action's last play, and the
        mean's expectation and variance if it has not.
        """
        origin, idle, weights = self.jumps.origin, self.idle(user, action, offset), self.weights
        mass, first, second = self.jumps.predict(user, action, idle, weights)
        drift_first, drift_second = self.drifts.predict(
            user, action, idle, weights[JUMP_MODELS:], origin
        )
        unchanged = min(mass + self.drift_weight + 1e-12, 1.0)
        mean = (first + drift_first) / unchanged
        variance = max((second + drift_second) / unchanged - mean * mean, 0.0)
        if self.noise.binary:
            return unchanged, min(max(mean, self.prior.mean / 50), 0.999), variance
        return unchanged, mean + origin, variance

    def learn(self, user: int, action: int, reward: float, offset: int = 1) -> float:
        """Updates every model of change, and the models' weights, with a reward.

        Returns how much the reward raises the expected number of changes in the user's other
        actions, since actions may change together.
        """
        weights, jumps, idle = self.weights, self.jumps, self.idle(user, action, offset)
        by_jumps = jumps.learn(user, action, idle, reward, weights)
        by_drifts = self.drifts.learn(user, action, idle, reward)
        joint_changes = total = 0.0
        for model in range(JUMP_MODELS):
            joint_changes += weights[model] * jumps.together[model] * jumps.new_changes[model]
            weights[model] *= by_jumps[model]
            total += weights[model]
        for model in range(JUMP_MODELS, weights.size):
            weights[model] *= by_drifts[model - JUMP_MODELS]
            total += weights[model]
        share = self.fixed_share
        for model in range(weights.size):
            weights[model] = (1 - share) / total * weights[model] + share * self.initial[model]
        self.drift_weight = 0.0
        for model in range(JUMP_MODELS, weights.size):
            self.drift_weight += weights[model]
        step = self.step_at(user, offset)
        self.last_played[user, action] = max(self.last_played[user, action], step)
        self.steps[user] = max(self.steps[user], step + 1)
        return joint_changes

    def restart(self) -> None:
        """Forgets the prior and the weights, and treats every action as never played."""
        self.prior.reset()
        self.last_played.fill(-LONGEST)
        for user in range(self.steps.size):
            self.restarted_at[user] = self.steps[user]
        self.drift_weight = 0.0
        for model in range(self.weights.size):
            self.weights[model] = self.initial[model]
            if model >= JUMP_MODELS:
                self.drift_weight += self.initial[model]

    def refit(self, user: int) -> None:
        """Re-estimates the rate of change, the prior of an action's mean, and the fixed share.

        The fixed share is the part of the models' weights that returns to the initial weights after
        each reward. All three change slowly, so they are not updated at every step.
        """
        log_rate, known_actions, prior = 0.0, 0.0, self.prior
        for model in range(self.weights.size):
            log_rate += self.weights[model] * self.log_rates[model]
        self.rate = math.exp(log_rate)
        for action in range(self.last_played.shape[1]):
            if self.last_played[user, action] >= 0:
                unchanged, mean, variance = self.predict(user, action)
                weight = unchanged * max(1 - variance / prior.variance, _LEAST_WEIGHT)
                prior.add(mean, variance, weight)
                known_actions += weight
        noise = self.noise.variance(0, prior.mean)
        prior.fit(noise, known_actions * (1 + self.rate * self.steps[user]))
        self.fixed_share = _FIXED_SHARE * prior.variance / (prior.variance + _WEAK_SIGNAL * noise)
        self.drifts.follow_prior(user)
