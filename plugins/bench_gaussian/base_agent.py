"""The base class of the Gaussian agents: it plays the opening rounds, and learns the noise."""

import math
from typing import Protocol

import numpy as np
from numpy.random import Generator

from bench_baselines import Indexed
from bench_baselines.outliers import OutlierFilter, median
from bench_core import Agent, Floats, Task, compiled
from bench_gaussian.noise import ENOUGH_DIFFERENCES, PooledDifferenceNoise

_LEAST_ROUNDS = 3  # the median of three rewards survives an outlier


class GaussianPolicy(Protocol):
    """The rule that chooses actions once the opening is over."""

    def act(self, user: int, context: Floats) -> int: ...
    def learn(self, user: int, context: Floats, action: int, reward: float) -> None: ...


@compiled
class FullHistory(Indexed):
    """An index rule on all of a user's rewards, with no forgetting."""


class GaussianAgent(Agent):
    """Runs a policy on rewards that are cleared of outliers, and keeps its estimate of σ current.

    Unless σ is given, the agent opens with a few rounds in which all actions take turns. The policy
    gets those rewards at the end of the opening, when outliers can be told from the rest.
    """

    def __init__(
        self, task: Task, rng: Generator, noise: PooledDifferenceNoise, policy: GaussianPolicy
    ) -> None:
        self.noise, self.policy, self.order = noise, policy, rng.permutation(task.actions)
        rounds = max(_LEAST_ROUNDS, 1 + math.ceil(ENOUGH_DIFFERENCES / task.actions))
        length = 0 if noise.told else rounds * task.actions
        self.outliers = OutlierFilter(task.users, task.actions, length, task.rewards == "binary")
        self.turns = np.zeros(task.users, np.int64)  # rewards received in the opening
        self.handed_over = False  # whether the latest reward ended an opening

    def act(self, user: int, context: Floats) -> int:
        if self.outliers.in_opening(user):
            return int(self.order[self.turns[user] % self.order.size])
        self.noise.select_user(user)
        return self.policy.act(user, context)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        self.handed_over = False
        if self.outliers.in_opening(user):
            self.turns[user] += 1
            if self.outliers.collect(user, action, reward):
                self.hand_over(user, context)
            return
        reward = self.outliers.filtered(user, action, reward)
        self.policy.learn(user, context, action, self.noise.observe(user, action, reward))

    def hand_over(self, user: int, context: Floats) -> None:
        """Start the estimate of σ from the opening's rewards, and pass them to the policy."""
        actions, rewards = self.outliers.actions[user], self.outliers.rewards[user]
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
            tamed = self.noise.observe(user, actions[row], rewards[row])
            self.policy.learn(user, context, actions[row], tamed)
        self.handed_over = True
