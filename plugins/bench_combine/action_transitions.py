"""COMBINE's two models of which action pays next, after another has stopped paying.

Both hold a matrix for each user, `own`, and one for all users, `pooled`. A row is the action that
stopped paying, and a column is the next action.
"""

import math

import numpy as np

from bench_core import Floats, Task, compiled
from bench_simulated import change_shares


@compiled
class TransitionCounts:
    """Counts how often each action paid after another had stopped paying (the paper's Λ).

    Every count starts at 1.
    """

    def __init__(self, task: Task, common: bool) -> None:
        self.common = common
        self.own = np.ones((task.users, task.actions, task.actions))
        self.pooled = self.own.sum(axis=0)

    def learn(self, user: int, previous: int, action: int, reward: float) -> None:
        if action != previous:
            self.own[user, previous, action] += reward
            self.pooled[previous, action] += reward

    def ranking(self, user: int, previous: int) -> Floats:
        """Return a score for each action: higher if it more often paid after `previous` stopped
        paying."""
        row: Floats = self.pooled[previous] if self.common else self.own[user, previous]
        return row

    def probabilities(self) -> Floats:
        """Return the transition probabilities that all users' counts give."""
        return change_shares(self.pooled - len(self.own))


@compiled
class TransitionPreferences:
    """Learns a preference for each next action after an action stops paying (the paper's Λ*).

    Each action that stops paying has its own gradient bandit over the next action.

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
        if self.own.shape[0] == 1:  # rounding in the sum would break a single user's exact ties
            self.pooled[previous, action] = row[action]

    def ranking(self, user: int, previous: int) -> Floats:
        """Return each action's learned preference as the next one to pay after `previous` stops
        paying."""
        row: Floats = self.pooled[previous] if self.common else self.own[user, previous]
        return row

    def probabilities(self) -> Floats:
        """Return the matrix of learned probabilities that one action follows another.

        Each row is the softmax of the preferences over the other actions, averaged over the users.

        A row counts only once some transition from its action has been seen.
        """
        rows = self.pooled[None] if self.common else self.own
        diagonal = np.eye(len(self.pooled), dtype=bool)
        others = np.where(diagonal, rows.min(), rows)
        odds = np.exp(others - others.max(axis=-1, keepdims=True))
        totals = np.where(diagonal, 0, odds).sum(axis=-1, keepdims=True).clip(1)
        seen = (self.counts.pooled > len(self.own)).any(axis=1, keepdims=True)
        return change_shares(np.where(seen, (odds / totals).sum(axis=0), 0))


@compiled
def softmax_at(row: Floats, index: int) -> float:
    """Return softmax(row)[index]."""
    top = row[0]
    for value in row:
        top = max(top, value)
    total, wanted_odds = 0.0, 0.0
    last_value, odds = top, 1.0
    for each in range(row.size):
        # The exponential is slow, and most preferences are still 0, so equal neighbours share it.
        if row[each] != last_value:
            last_value = row[each]
            odds = 1.0 if last_value == top else math.exp(last_value - top)
        total += odds
        if each == index:
            wanted_odds = odds
    return wanted_odds / total
