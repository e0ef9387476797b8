"""The change detectors of the `dal` wrapper, for context-free and for linear base agents.

Each detector also chooses the probes: the actions that `dal` is forced to play in each cycle.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from bench_baselines import LinUCB
from bench_core import Floats, Task, compiled
from bench_gaussian.glr import GaussianGLRTest
from bench_gaussian.noise_estimator import PooledDifferenceNoise
from bench_switching import GLR

# The tests try every fifth split at every tenth reward, as the same authors' code for QCD+ does.
_STRIDE, _PERIOD = 5, 10
# A row joins the basis if this share of its squared length lies outside the span of earlier rows.
_INDEPENDENT = 1e-8


@compiled
class RewardDetector:
    """Detects a change by a likelihood-ratio test on each action's rewards. All actions are probed.

    The test is the Bernoulli one if the rewards are bounded and no σ is given, and else Gaussian.
    """

    def __init__(self, task: Task, rng: Generator, confidence: float, noise: float | None) -> None:
        self.probes, self.count = rng.permutation(task.actions), task.actions
        self.pulls = np.zeros((task.users, task.actions), np.int64)
        bounded = task.rewards != "real" and noise is None
        self.noise = PooledDifferenceNoise(task, 0.5 if bounded else noise)
        self.test = (
            GLR(task, 3 * confidence, _STRIDE, _PERIOD)
            if bounded
            else GaussianGLRTest(task, self.noise, 3 * confidence, _STRIDE, _PERIOD)
        )

    def probe_count(self, context: Floats) -> int:
        return self.count

    def alarm(self, slot: int, context: Floats, action: int, reward: float) -> bool:
        """Take in a reward, and return whether it shows a change."""
        self.pulls[slot, action] += 1
        reward = self.noise.observe(slot, action, reward)
        found = self.test.alarm(slot, action, self.pulls[slot, action], reward)
        return found and self.noise.is_known(slot)

    def clear(self, slot: int) -> None:
        self.pulls[slot] = 0

    def forget_noise(self, slot: int) -> None:
        self.noise.forget(slot)


@compiled
class LinearDetector:
    """Detects a change in a linear model's parameter θ.

    While all contexts have been the same, it tests each action's rewards, as in the paper. Once
    they differ, it tests the standardised residuals of a ridge regression that began at the last
    restart. Those have the mean 0 until θ changes.
    """

    def __init__(self, task: Task, rng: Generator, confidence: float, noise: float | None) -> None:
        self.task, self.rng, self.regression = task, rng, LinUCB(task, rng)
        self.rewards = RewardDetector(task, rng, confidence, noise)
        models = replace(task, actions=1 if task.per_action else task.actions, rewards="real")
        self.residuals = RewardDetector(models, rng, confidence, noise)
        self.probes, self.count = self.rewards.probes, 0
        self.first_context = np.zeros((task.actions if task.per_action else 1, task.features))
        self.context_is_fixed = True

    def probe_count(self, context: Floats) -> int:
        """Return how many actions `dal` must play by force in each cycle, to watch for a change.

        The call also records whether this context differs from the first one.
        """
        rows = context.reshape(self.first_context.shape)
        if self.count == 0:
            for row in range(len(rows)):
                for column in range(rows.shape[1]):
                    self.first_context[row, column] = rows[row, column]
            self.count = self.select_basis() if self.task.per_action else self.probes.size
        if self.context_is_fixed:
            for row in range(len(rows)):
                for column in range(rows.shape[1]):
                    if self.first_context[row, column] != rows[row, column]:
                        self.context_is_fixed = False
        return self.count

    def select_basis(self) -> int:
        """Choose the actions to probe: a smallest set whose features span those of all actions.

        The features are those of the first context. The chosen actions move to the front of
        `probes`, and their number is returned.
        """
        rest, count = self.first_context.copy(), 0
        for place in range(self.probes.size):
            action = self.probes[place]
            length = np.sum(rest[action] ** 2)
            if length > _INDEPENDENT * np.sum(self.first_context[action] ** 2):
                for other in self.probes[place + 1 :]:
                    share = np.sum(rest[other] * rest[action]) / length
                    for column in range(rest.shape[1]):
                        rest[other, column] -= share * rest[action, column]
                self.probes[place], self.probes[count] = self.probes[count], action
                count += 1
        return max(count, 1)

    def alarm(self, slot: int, context: Floats, action: int, reward: float) -> bool:
        """Take in a reward, and return whether it shows a change."""
        if self.context_is_fixed:
            return self.rewards.alarm(slot, context, action, reward)
        ridge, model = self.regression.model, 0 if self.task.per_action else action
        row = context.reshape(self.first_context.shape)[action - model]
        ridge.predict(row)
        residual = (reward - ridge.means[model]) / np.sqrt(1 + ridge.variances[model])
        ridge.learn(row, model, reward)
        return self.residuals.alarm(slot, context, model, residual)

    def clear(self, slot: int) -> None:
        self.rewards.clear(slot)
        self.residuals.clear(slot)
        self.regression = LinUCB(self.task, self.rng)

    def forget_noise(self, slot: int) -> None:
        self.rewards.forget_noise(slot)
        self.residuals.forget_noise(slot)
