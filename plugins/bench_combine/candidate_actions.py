"""Narrows the actions down to those likely to pay next, for COMBINE's context-free policy."""

import numpy as np
from numpy.random import Generator

from bench_combine.action_transitions import TransitionCounts, TransitionPreferences
from bench_core import Booleans, Floats, Task, compiled

UNSET = -1


@compiled
class AllActions:
    """Keeps every action as a candidate, for the agents that learn no transitions."""

    def __init__(self, task: Task) -> None:
        self.allowed = np.ones((task.users, task.actions), np.bool_)

    def learn(self, user: int, action: int, reward: float, decision: int = 0) -> None:
        pass


@compiled
class CandidateSet:
    """Keeps each user's candidates: the actions among which COMBINE's context-free policy chooses.

    They are the action that last paid, and for each miss since then, one more of its likely
    successors.

    A miss is a reward of 0. The successors are ranked by `transitions`. Every action is a candidate
    until some action has paid and a miss has followed. The comments give the paper's symbols.
    """

    def __init__(
        self,
        task: Task,
        rng: Generator,
        transitions: TransitionCounts | TransitionPreferences,
        keep_paid: bool,
        miss_first: bool = False,
    ) -> None:
        self.actions, self.rng = task.actions, rng
        self.transitions, self.keep_paid, self.miss_first = transitions, keep_paid, miss_first
        self.last_paid = np.full(task.users, UNSET)  # a⁺
        self.previous = np.full(task.users, UNSET)  # a⁻, the action that last stopped paying
        self.newest = np.zeros(task.users, np.int64)  # the latest decision whose reward was told
        self.misses = np.ones(task.users, np.int64)  # β, the misses since an action last paid
        self.allowed = np.ones((task.users, task.actions), np.bool_)

    def learn(self, user: int, action: int, reward: float, decision: int = 0) -> None:
        """Update a user's candidate actions after a reward. `decision` is any number that grows
        with the time of play.

        The candidates follow a user's rewards in the order of play, so a reward is ignored if a
        later decision's reward has already arrived.
        """
        if decision < self.newest[user]:
            return
        self.newest[user] = decision
        if self.miss_first and reward != 1:
            self.previous[user] = self.last_paid[user]
        if self.previous[user] != UNSET:
            self.transitions.learn(user, self.previous[user], action, reward)
        if reward == 1:
            self.last_paid[user] = action
        else:
            self.previous[user] = self.last_paid[user]
        if self.previous[user] == UNSET:
            return
        self.misses[user] = 0 if reward == 1 else min(self.misses[user] + 1, self.actions)

        candidates = self.allowed[user]
        wanted = min(1 + self.misses[user], self.actions)
        candidates.fill(False)
        if self.keep_paid:
            candidates[self.last_paid[user]] = True
            wanted -= 1
        add_best(candidates, self.transitions.ranking(user, self.previous[user]), wanted, self.rng)


@compiled
def add_best(chosen: Booleans, scores: Floats, wanted: int, rng: Generator) -> None:
    """Mark `wanted` more indices in `chosen`, highest scores first. Ties are broken at random."""
    while wanted > 0:
        best, ties = -np.inf, 0
        for index in range(scores.size):
            if not chosen[index] and scores[index] >= best:
                ties = ties + 1 if scores[index] == best else 1
                best = scores[index]
        if ties == 0:
            raise ValueError("a transition's score is NaN")
        for index in range(scores.size):
            if not chosen[index] and scores[index] == best and wanted > 0:
                if ties <= wanted or rng.random() * ties < wanted:
                    chosen[index] = True
                    wanted -= 1
                ties -= 1
