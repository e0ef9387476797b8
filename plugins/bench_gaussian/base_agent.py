"""The base class of the Gaussian agents: it plays the opening rounds, and learns the noise."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from bench_baselines import Indexed
from bench_baselines.outlier_filter import OutlierFilter, median
from bench_core import Agent, Booleans, Floats, Task, compiled
from bench_gaussian.noise_estimator import ENOUGH_DIFFERENCES, PooledDifferenceNoise

_LEAST_ROUNDS = 3  # the median of three rewards survives an outlier


@compiled
def opening_length(actions: int) -> int:
    """How many rewards an opening over this many actions needs, in whole rounds."""
    return actions * max(_LEAST_ROUNDS, 1 + math.ceil(ENOUGH_DIFFERENCES / actions))


@compiled
class FullHistory(Indexed):
    """An index rule on all of a user's rewards, with no forgetting."""


class GaussianAgent(Agent):
    """Runs a policy on rewards that are cleared of outliers, and keeps its estimate of σ current.

    Unless σ is given, the agent opens with a few rounds in which all actions take turns. The policy
    gets those rewards at the end of the opening, when outliers can be told from the rest.

    Under delay, the turns go on until enough rewards have arrived, and the policy takes those as
    fresh. An unavailable action loses its turn, and the opening is only as long as the actions seen
    so far need.

    The policy is an `Indexed`, unless a subclass overrides the two `note_opening_` methods.
    """

    def __init__(
        self, task: Task, rng: Generator, noise: PooledDifferenceNoise, policy: Any
    ) -> None:
        self.noise, self.policy, self.order = noise, policy, rng.permutation(task.actions)
        length = 0 if noise.told else opening_length(task.actions)
        self.outliers = OutlierFilter(task.users, task.actions, length, task.rewards == "binary")
        self.late = task.late
        # Each user's place in the opening. It moves in `act` if rewards are late, else in `learn`.
        self.turns = np.zeros(task.users, np.int64)
        self.seen = np.zeros((task.users, task.actions), np.bool_)  # available in the opening
        self.handed_over = False  # whether the latest reward ended an opening

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        if not self.outliers.in_opening(user):
            self.noise.select_user(user)
            return int(self.policy.act(user, context, available))
        if available is not None:
            self.fit_opening_to(user, available)
        action = int(self.order[self.turns[user] % self.order.size])
        if self.late:
            self.turns[user] += 1
            self.note_opening_play(user, action)
        return action

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        self.handed_over = False
        if not self.outliers.in_opening(user):
            reward = self.noise.observe(user, action, self.outliers.filtered(user, action, reward))
            self.policy.learn(user, context, action, reward, age)
            return
        if self.late:
            self.note_opening_reward(age)
        else:
            self.turns[user] += 1
        if self.outliers.collect(user, action, reward):
            self.hand_over(user, context)

    def fit_opening_to(self, user: int, available: Booleans) -> None:
        """Move the turn on to an available action, and size the opening for the actions seen."""
        for _ in range(self.order.size):
            if available[self.order[self.turns[user] % self.order.size]]:
                break
            self.turns[user] += 1
        count = 0
        for action in range(self.order.size):
            if available[action] or self.seen[user, action]:
                self.seen[user, action] = True
                count += 1
        self.outliers.resize(user, opening_length(count))

    def note_opening_play(self, user: int, action: int) -> None:
        """Tell the policy of a decision that it did not make, since ages count those too."""
        self.policy.pending_plays.add(user, action)

    def note_opening_reward(self, age: int) -> None:
        """Tell the policy that a reward has arrived, but withhold its unfiltered value."""
        self.policy.pending_plays.settle(age, np.inf)

    def hand_over(self, user: int, context: Floats) -> None:
        """Start the estimate of σ from the opening's rewards, and pass them to the policy."""
        length = self.outliers.lengths[user]
        actions, rewards = (
            self.outliers.actions[user, :length],
            self.outliers.rewards[user, :length],
        )
        own = np.zeros(rewards.size)
        for action in range(self.order.size):
            count = 0
            for row in range(rewards.size):
                if actions[row] == action:
                    own[count] = rewards[row]
                    count += 1
            for turn in range(1, count):
                self.noise.add_to_typical_difference(user, own[turn] - own[turn - 1])
            if count:
                self.noise.latest[user, action] = median(own[:count])
        for row in range(rewards.size):
            clipped = self.noise.observe(user, actions[row], rewards[row])
            self.policy.learn(user, context, actions[row], clipped, 0)
        self.handed_over = True
