"""The policy of the model without a context: play the action with the highest index."""

import math

import numpy as np
from numpy.random import Generator

from bench_baselines import is_available
from bench_baselines.outlier_filter import OutlierFilter
from bench_belief.late_reward_timeline import Timeline
from bench_core import Booleans, Floats, Task, compiled
from bench_generalist.arms.change_models import ChangeModels
from bench_generalist.arms.gittins_index import GittinsIndex
from bench_generalist.arms.initial_zeros_detector import ZeroOpening

_OPENING = 12  # rewards that give the scale, unless rewards are binary
_IN_A_ROW = 3  # plays of each action in the opening, whose differences show the noise
_REFIT = 16  # rewards between two fits of the prior and the rate of change
_SWEEP = 8  # steps between two updates of an idle action's index, which changes slowly
_ALARM = 0.02  # expected joint changes, at which all indices are updated at once


@compiled(boundscheck=False)
class ArmsModel:
    """The context-free model of `generalist`, which plays the highest approximate Gittins index.

    Ties go to the action that was played last, and then follow a fixed random order.
    """

    def __init__(self, task: Task, rng: Generator, timeline: Timeline) -> None:
        self.timeline = timeline
        self.changes, self.horizon = ChangeModels(task), task.horizon
        self.index, self.order = GittinsIndex(self.changes.prior), rng.permutation(task.actions)
        self.indices = np.full((task.users, task.actions), np.inf)
        self.last_action = np.full(task.users, self.order[0])
        self.joint_changes = np.zeros(task.users)  # expected, since all indices were last updated
        self.counts = np.zeros(task.users, np.int64)  # of the rewards that have been learned
        self.all_outdated = np.zeros(task.users, np.bool_)  # whether every index needs an update
        self.was_unavailable = np.zeros((task.users, task.actions), np.bool_)
        self.ready = task.rewards == "binary"
        # Users share one opening, so the filter takes each user's action as an action of its own.
        self.outliers = OutlierFilter(1, task.users * task.actions, _OPENING, self.ready)
        self.opening_count, self.zero_opening = 0, ZeroOpening(task)

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        if not self.ready:
            return self.opening_action(available)
        self.update_indices(user, available)
        indices, last = self.indices[user], self.last_action[user]
        chosen = last if is_available(last, available) else -1
        for action in self.order:
            if is_available(action, available) and (
                chosen < 0 or indices[action] > indices[chosen]
            ):
                chosen = action
        return int(chosen)

    def opening_action(self, available: Booleans | None) -> int:
        """Returns the action to play while the rewards' scale is still unknown.

        The available actions take turns. Decisions whose rewards have not arrived advance the turn
        too.
        """
        order = self.order
        turn = (self.opening_count + self.timeline.shared_offset - 1) // _IN_A_ROW
        while not is_available(order[turn % order.size], available):
            turn += 1
        return int(order[turn % order.size])

    def update_indices(self, user: int, available: Booleans | None) -> None:
        """Recomputes the Gittins indices that may be out of date, before a decision.

        To save time, that is usually the index of the last action played, and a few others in
        rotation. All are recomputed early in a run, while rewards are pending, and after signs of a
        change.
        """
        order, last = self.order, self.last_action[user]
        count, stride, waiting = self.counts[user], _SWEEP, self.timeline.offset > 1
        alarm = abs(self.joint_changes[user]) > _ALARM
        if alarm or waiting or self.all_outdated[user] or count < _OPENING + 2 * order.size:
            self.joint_changes[user], stride = 0.0, 1
        self.all_outdated[user] = waiting
        self.update_index(user, last)
        for turn in range(count % stride, order.size, stride):
            if order[turn] != last and is_available(order[turn], available):
                self.update_index(user, order[turn])
        if available is not None:
            for action in range(order.size):
                if available[action] and self.was_unavailable[user, action] and stride > 1:
                    self.update_index(user, action)
                self.was_unavailable[user, action] = not available[action]

    def update_index(self, user: int, action: int) -> None:
        changes, offset = self.changes, self.timeline.offset
        unchanged, mean, variance = changes.predict(user, action, offset)
        idle = changes.idle(user, action, offset) if changes.last_played[user, action] >= 0 else 0
        noise = changes.noise.variance(action, mean)
        start, pending = self.indices[user, action], self.timeline.pending[user, action]
        index = self.index.solve(unchanged, mean, variance, noise, idle, start, pending)
        self.indices[user, action] = index

    def expected(self, user: int, context: Floats, action: int) -> float:
        unchanged, mean, _ = self.changes.predict(user, action, self.timeline.offset)
        return unchanged * mean + (1 - unchanged) * self.changes.prior.mean

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        cell = user * self.order.size + action
        if not self.ready:
            self.opening_count += 1
            if self.outliers.collect(0, cell, reward):
                self.finish_opening()
            return
        offset = self.timeline.offset
        if self.timeline.decision != self.timeline.decisions:  # the reward is late
            self.all_outdated[user] = True
        if offset < 0 and self.changes.is_outdated(user, action, offset):
            return
        if not self.changes.noise.binary:
            reward = self.outliers.filtered(0, cell, reward)
            self.changes.noise.learn(user, action, reward)
        elif self.zero_opening.is_refuted_by(reward):
            self.changes.restart()
            self.all_outdated.fill(True)
        self.update(user, action, reward, offset)

    def finish_opening(self) -> None:
        """Estimates the rewards' location and scale from the first rewards, and then learns from
        those."""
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
            self.update(cells[row] // actions, cells[row] % actions, rewards[row], 1)
        self.ready = True

    def update(self, user: int, action: int, reward: float, offset: int) -> None:
        """Learns from a reward that has passed the outlier filter."""
        changes = self.changes
        self.joint_changes[user] += changes.learn(user, action, reward, offset)
        self.last_action[user] = action
        self.counts[user] += 1
        if self.counts[user] % _REFIT == 1:
            changes.refit(user)
            steps = changes.steps[user]
            # Past the horizon, the run is expected to last as long again as it has so far.
            remaining = max(self.horizon - steps, 1) if steps <= self.horizon else steps
            self.index.set_lifetime(min(1 / changes.rate, remaining))
