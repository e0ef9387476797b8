"""The context-free policy of `combine-softmax`, which draws an action from learned preferences."""

import math

import numpy as np
from numpy.random import Generator

from bench_baselines import random_action
from bench_combine.action_transitions import TransitionPreferences
from bench_combine.candidate_actions import UNSET, CandidateSet
from bench_core import Booleans, compiled


@compiled
class SoftmaxChooser:
    """Draws one of the candidate actions, favouring those that tend to pay next.

    The draw is from the softmax of the learned preferences for what follows the action that last
    stopped paying. Until an action has stopped paying, the draw is uniform. With `pooled`, the
    preferences are the ones that rank the candidates, which may be shared by all users.
    """

    def __init__(
        self,
        rng: Generator,
        candidates: CandidateSet,
        preferences: TransitionPreferences,
        pooled: bool,
    ) -> None:
        self.rng, self.candidates, self.preferences, self.pooled = (
            rng,
            candidates,
            preferences,
            pooled,
        )
        self.cumulative = np.zeros(candidates.actions)

    def choose(self, user: int, step: int, allowed: Booleans) -> int:
        previous = self.candidates.previous[user]
        if previous == UNSET:
            return random_action(allowed.size, self.rng, allowed)
        if self.pooled:
            row = self.preferences.ranking(user, previous)
        else:
            row = self.preferences.own[user, previous]
        top, total = -np.inf, 0.0
        for action in range(allowed.size):
            if allowed[action]:
                top = max(top, row[action])
        for action in range(allowed.size):
            if allowed[action]:
                total += math.exp(row[action] - top)
            self.cumulative[action] = total
        point, choice = self.rng.random() * total, 0
        while self.cumulative[choice] <= point:
            choice += 1
        return choice

    def learn(self, user: int, step: int, action: int, reward: float, decision: int = 0) -> None:
        """Do nothing, because `CandidateSet` updates the preferences whichever policy played."""
