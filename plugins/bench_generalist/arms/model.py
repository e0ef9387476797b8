"""The policy of the model without a context: play the action with the highest index."""

import math

import numpy as np
from numpy.random import Generator

from bench_baselines.outliers import OutlierFilter
from bench_core import Floats, Task, compiled
from bench_generalist.arms.change_models import ChangeModels
from bench_generalist.arms.index import GittinsIndex
from bench_generalist.arms.zero_opening import ZeroOpening

_OPENING = 12  # rewards that give the scale, unless rewards are binary
_IN_A_ROW = 3  # plays of each action in the opening, whose differences show the noise
_REFIT = 16  # rewards between two fits of the prior and the rate of change
_SWEEP = 8  # steps between two updates of an idle action's index, which changes slowly
_ALARM = 0.02  # expected joint changes, at which all indices are updated at once


@compiled(boundscheck=False)
class ArmsModel:
    """Plays the highest index. Ties go to the last action, and then by a fixed random order."""

    def __init__(self, task: Task, rng: Generator) -> None:
        self.changes, self.horizon = ChangeModels(task), task.horizon
        self.index, self.order = GittinsIndex(self.changes.prior), rng.permutation(task.actions)
        self.indices = np.full((task.users, task.actions), np.inf)
        self.last_action = np.full(task.users, self.order[0])
        self.joint_changes = np.zeros(task.users)  # expected, since all indices were last updated
        self.ready = task.rewards == "binary"
        # Users share one opening, so the filter takes each user's action as an action of its own.
        self.outliers = OutlierFilter(1, task.users * task.actions, _OPENING, self.ready)
        self.opening_count, self.zero_opening = 0, ZeroOpening(task)

    def act(self, user: int, context: Floats) -> int:
        order, indices, last = self.order, self.indices[user], self.last_action[user]
        if not self.ready:
            return int(order[self.opening_count // _IN_A_ROW % order.size])
        step, stride = self.changes.steps[user], _SWEEP
        if abs(self.joint_changes[user]) > _ALARM or step < _OPENING + 2 * order.size:
            self.joint_changes[user], stride = 0.0, 1
        self.update_index(user, last)
        for turn in range(step % stride, order.size, stride):
            if order[turn] != last:
                self.update_index(user, order[turn])
        chosen = last
        for action in order:
            if indices[action] > indices[chosen]:
                chosen = action
        return int(chosen)

    def update_index(self, user: int, action: int) -> None:
        changes, start = self.changes, self.indices[user, action]
        unchanged, mean, variance = changes.predict(user, action)
        idle = changes.idle(user, action) if changes.last_played[user, action] >= 0 else 0
        noise = changes.noise.variance(action, mean)
        self.indices[user, action] = self.index.solve(unchanged, mean, variance, noise, idle, start)

    def expected(self, user: int, context: Floats, action: int) -> float:
        unchanged, mean, _ = self.changes.predict(user, action)
        return unchanged * mean + (1 - unchanged) * self.changes.prior.mean

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        cell = user * self.order.size + action
        if not self.ready:
            self.opening_count += 1
            if self.outliers.collect(0, cell, reward):
                self.finish_opening()
            return
        if not self.changes.noise.binary:
            reward = self.outliers.filtered(0, cell, reward)
            self.changes.noise.learn(user, action, reward)
        elif self.zero_opening.is_refuted_by(reward):
            self.changes.restart()
            self.joint_changes.fill(np.inf)  # so that every index is updated
        self.update(user, action, reward)

    def finish_opening(self) -> None:
        """Takes the rewards' origin and scale from the opening, and then learns its rewards."""
        cells, rewards = self.outliers.actions[0], self.outliers.rewards[0]
        changes, actions = self.changes, self.order.size
        shift = square = 0.0  # the moments about the first reward
        for row in range(_OPENING):
            changes.noise.learn(cells[row] // actions, cells[row] % actions, rewards[row])
            shift += (rewards[row] - rewards[0]) / _OPENING
            square += (rewards[row] - rewards[0]) ** 2 / _OPENING
        mean, variance = rewards[0] + shift, square - shift * shift
        changes.prior.start(mean, max(variance, changes.noise.pooled))
        changes.jumps.origin, changes.noise.unit = mean, math.sqrt(variance)
        for row in range(_OPENING):
            self.update(cells[row] // actions, cells[row] % actions, rewards[row])
        self.ready = True

    def update(self, user: int, action: int, reward: float) -> None:
        """Learns from a reward that has passed the outlier filter."""
        changes = self.changes
        self.joint_changes[user] += changes.learn(user, action, reward)
        self.last_action[user] = action
        if changes.steps[user] % _REFIT == 1:
            changes.refit(user)
            remaining = max(self.horizon - changes.steps[user], 1)
            self.index.set_lifetime(min(1 / changes.rate, remaining))
