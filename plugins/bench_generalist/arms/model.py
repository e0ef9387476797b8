import math

import numpy as np
from numpy.random import Generator

from bench_baselines.outliers import OutlierFilter
from bench_core import Floats, Task, compiled
from bench_generalist.arms.change_models import Laws
from bench_generalist.arms.index import Index

_OPENING, _IN_A_ROW = 12, 3  # rewards that give the rewards' units, and plays of each action
_REVIEW = 16  # steps between reviews of what moves slowly
_SWEEP = 8  # steps between two indices of an idle action, which moves slowly too
_ALARM = 0.02  # expected changes, at which all indices are worked out at once


@compiled(boundscheck=False)
class Arms:
    """Plays the highest index. Ties go by an order that is drawn once."""

    def __init__(self, task: Task, rng: Generator, without: str = "") -> None:
        self.laws, self.horizon = Laws(task, without), task.horizon
        self.index, self.order = Index(self.laws.prior, without), rng.permutation(task.actions)
        self.indices = np.full((task.users, task.actions), np.inf)
        self.latest, self.news = np.full(task.users, self.order[0]), np.zeros(task.users)
        self.ready = task.rewards == "binary"
        # Users share one opening, so the filter takes each user's action as an action of its own.
        self.outliers = OutlierFilter(1, task.users * task.actions, _OPENING, self.ready)
        self.opened = 0  # rewards received in the opening

    def act(self, user: int, context: Floats) -> int:
        order, indices, latest = self.order, self.indices[user], self.latest[user]
        if not self.ready:
            return int(order[self.opened // _IN_A_ROW % order.size])
        step, stride = self.laws.steps[user], _SWEEP
        if abs(self.news[user]) > _ALARM or step < _OPENING + 2 * order.size:
            self.news[user], stride = 0.0, 1
        self.rate(user, latest)
        for turn in range(step % stride, order.size, stride):
            if order[turn] != latest:
                self.rate(user, order[turn])
        chosen = latest
        for action in order:
            chosen = action if indices[action] > indices[chosen] else chosen
        return int(chosen)

    def rate(self, user: int, action: int) -> None:
        laws, last = self.laws, self.indices[user, action]
        kept, mean, doubt = laws.foresee(user, action)
        idle = laws.idle(user, action) if laws.played[user, action] >= 0 else 0
        noise = laws.noise.of(action, mean)
        self.indices[user, action] = self.index.of(kept, mean, doubt, noise, idle, last)

    def expected(self, user: int, context: Floats, action: int) -> float:
        kept, mean, _ = self.laws.foresee(user, action)
        return kept * mean + (1 - kept) * self.laws.prior.centre

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        cell = user * self.order.size + action
        if not self.ready:
            self.opened += 1
            if self.outliers.collect(0, cell, reward):
                self.begin()
            return
        if not self.laws.noise.binary:
            reward = self.outliers.filtered(0, cell, reward)
            self.laws.noise.learn(user, action, reward)
        self.update(user, action, reward)

    def begin(self) -> None:
        """Takes the rewards' units from the opening, and then learns from it."""
        cells, rewards, actions = (
            self.outliers.actions[0],
            self.outliers.rewards[0],
            self.order.size,
        )
        laws, first, gap, square = self.laws, rewards[0], 0.0, 0.0
        for row in range(_OPENING):
            laws.noise.learn(cells[row] // actions, cells[row] % actions, rewards[row])
            gap += (rewards[row] - first) / _OPENING
            square += (rewards[row] - first) ** 2 / _OPENING
        laws.prior.start(first + gap, max(square - gap * gap, laws.noise.variance))
        laws.jumps.origin, laws.noise.unit = first + gap, math.sqrt(square - gap * gap)
        for row in range(_OPENING):
            self.update(cells[row] // actions, cells[row] % actions, rewards[row])
        self.ready = True

    def update(self, user: int, action: int, reward: float) -> None:
        laws = self.laws
        self.news[user] += laws.learn(user, action, reward)
        self.latest[user] = action
        if laws.steps[user] % _REVIEW == 1:
            laws.review(user)
            self.index.expect_life(min(1 / laws.rate, max(self.horizon - laws.steps[user], 1)))
