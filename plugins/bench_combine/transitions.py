"""What follows what: the two ways in which COMBINE scores a change from one action to another."""

import math

import numpy as np

from bench_core import Floats, Task, compiled
from bench_simulated import change_shares


@compiled
class TransitionCounts:
    """Λ: how often each action paid after another had stopped paying, plus one."""

    def __init__(self, task: Task, common: bool) -> None:
        self.common = common
        self.own = np.ones((task.users, task.actions, task.actions))
        self.pooled = self.own.sum(axis=0)

    def learn(self, user: int, previous: int, action: int, reward: float) -> None:
        if action != previous:
            self.own[user, previous, action] += reward
            self.pooled[previous, action] += reward

    def ranking(self, user: int, previous: int) -> Floats:
        row: Floats = self.pooled[previous] if self.common else self.own[user, previous]
        return row

    def probabilities(self) -> Floats:
        """Which action follows which, as all users' counts have it."""
        return change_shares(self.pooled - len(self.own))


@compiled
class TransitionPreferences:
    """Λ*: a gradient bandit over the next action, for each previous one.

    The pooled matrix is the users' mean, weighted by their counts. A running sum keeps the cost
    of a step independent of the number of users.
    """

    def __init__(self, task: Task, common: bool, rate: float, guarded: bool) -> None:
        self.common, self.rate, self.guarded = common, float(rate), guarded
        self.counts = TransitionCounts(task, common)
        self.own = np.zeros((task.users, task.actions, task.actions))
        self.weighted = np.zeros((task.actions, task.actions))  # Σ Λ* ∘ Λ
        self.pooled = np.zeros((task.actions, task.actions))

    def learn(self, user: int, previous: int, action: int, reward: float) -> None:
        if self.guarded and action == previous:
            return
        row, counts = self.own[user, previous], self.counts.own[user, previous]
        before = row[action] * counts[action]
        self.counts.learn(user, previous, action, reward)
        row[action] += self.rate * (reward - softmax_at(row, action))
        self.weighted[previous, action] += row[action] * counts[action] - before
        total = self.counts.pooled[previous, action]
        self.pooled[previous, action] = self.weighted[previous, action] / total
        if self.own.shape[0] == 1:  # the sum's rounding would break this user's exact ties
            self.pooled[previous, action] = row[action]

    def ranking(self, user: int, previous: int) -> Floats:
        row: Floats = self.pooled[previous] if self.common else self.own[user, previous]
        return row

    def probabilities(self) -> Floats:
        """Which action follows which: the softmax over the others, averaged over users."""
        rows = self.pooled[None] if self.common else self.own
        own = np.eye(len(self.pooled), dtype=bool)
        others = np.where(own, rows.min(), rows)
        odds = np.exp(others - others.max(axis=-1, keepdims=True))
        seen = (self.counts.pooled > len(self.own)).any(axis=1, keepdims=True)
        return change_shares(
            (odds / (odds * ~own).sum(axis=-1, keepdims=True).clip(1)).sum(axis=0) * seen
        )


@compiled
def softmax_at(row: Floats, index: int) -> float:
    top = row[0]
    for value in row:
        top = max(top, value)
    total, own, last, odds = 0.0, 0.0, top, 1.0
    for each in range(row.size):
        if row[each] != last:  # most are still 0, and the exponential is slow
            last, odds = row[each], 1.0 if row[each] == top else math.exp(row[each] - top)
        total, own = total + odds, odds if each == index else own
    return own / total
