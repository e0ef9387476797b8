"""The base class of the Gaussian agents, which estimates the standard deviation σ of the
rewards."""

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
    """Return how many rewards an agent collects to estimate the noise before its policy takes over.

    The actions take turns until then, so the result is a multiple of `actions`.
    """
    return actions * max(_LEAST_ROUNDS, 1 + math.ceil(ENOUGH_DIFFERENCES / actions))


@compiled
class FullHistory(Indexed):
    """An index policy that uses all of a user's rewards, and forgets nothing."""


class GaussianAgent(Agent):
    """Runs a policy on rewards that are cleared of outliers, and estimates their noise σ for it.

    Unless σ is given, the agent starts with an opening: a few rounds in which all actions take
    turns. The policy gets those rewards at the end of the opening, when outliers can be told from
    the rest.

    Under delay, the turns go on until enough rewards have arrived, and the policy treats those
    rewards as if they had no delay. An unavailable action loses its turn, and the opening is only
    as long as the actions seen so far need.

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
        """Adapt the first rounds, in which the actions take turns, to the actions that are
        available.

        Unavailable actions are skipped, and the number of rewards to collect is set for the actions
        that have been available so far.
        """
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
        """Tell the policy of a play from the first rounds, in which the actions take turns.

        The policy did not choose that play, but must count it to match late rewards to their
        decisions.
        """
        self.policy.pending_plays.add(user, action)

    def note_opening_reward(self, age: int) -> None:
        """Tell the policy that a reward from the first rounds has arrived, without giving its
        value.

        The policy gets the value in `hand_over`, once outliers have been removed.
        """
        self.policy.pending_plays.settle(age, np.inf)

    def hand_over(self, user: int, context: Floats) -> None:
        """End the first rounds: estimate the noise σ from their rewards, and let the policy learn
        them."""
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
