"""Agents that keep each user's totals and pulls, and leave the choice to an index rule."""

from typing import Annotated, ClassVar, Protocol

import numpy as np
from annotated_types import Gt, Interval
from numpy.random import Generator

from bench_baselines.choosing import below
from bench_baselines.indices import ThompsonIndex, UCBIndex
from bench_baselines.kl_index import KLIndex
from bench_core import Agent, Floats, Task, compiled


class Index(Protocol):
    def pick(self, totals: Floats, pulls: Floats, times: Floats) -> int: ...


class Indexed(Agent):
    """As it stands, it forgets nothing."""

    def __init__(self, task: Task, index: Index) -> None:
        shape = (task.users, task.actions)
        self.actions, self.index = task.actions, index
        self.totals, self.pulls, self.times = np.zeros(shape), np.zeros(shape), np.ones(shape)

    def act(self, user: int, context: Floats) -> int:
        return self.indexed_choice(user)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        self.record(user, action, reward)

    def indexed_choice(self, user: int) -> int:
        return self.index.pick(self.totals[user], self.pulls[user], self.times[user])

    def record(self, user: int, action: int, reward: float) -> None:
        self.totals[user, action] += reward
        self.pulls[user, action] += 1
        for each in range(self.actions):
            self.times[user, each] += 1

    def forget(self, user: int, action: int) -> None:
        self.totals[user, action], self.pulls[user, action], self.times[user, action] = 0, 0, 1


@compiled
class KLUCB(Indexed):
    """klUCB for each user: the highest q with n·kl(mean, q) ≤ c ln t.

    Garivier and Cappé, "The KL-UCB Algorithm for Bounded Stochastic Bandits and Beyond" (2011).

    Args:
        optimism: c.
    """

    name = "klucb"
    needs = ("bounded-rewards",)

    tuning: ClassVar = {"optimism": {"low": 0.05, "high": 30, "log": True}}
    index: KLIndex

    def __init__(
        self, task: Task, rng: Generator, *, optimism: Annotated[float, Gt(0)] = 1.0
    ) -> None:
        super().__init__(task, KLIndex(task.actions, rng, optimism))

    def highest_index(self, user: int, context: Floats) -> float:
        highest = 0.0
        for action in range(self.actions):
            own = (user, action)
            highest = max(
                highest, self.index.of(self.totals[own], self.pulls[own], self.times[own])
            )
        return highest


@compiled
class Thompson(Indexed):
    """Thompson sampling for each user, from Beta(1, 1).

    Thompson, "On the Likelihood that One Unknown Probability Exceeds Another in View of the
    Evidence of Two Samples" (1933).
    """

    name = "thompson"
    needs = ("binary-rewards",)

    def __init__(self, task: Task, rng: Generator) -> None:
        super().__init__(task, ThompsonIndex(task.actions, rng))


@compiled
class EpsilonGreedy(Indexed):
    """Each user's best mean so far, or now and then a random action.

    Untried actions come first. Sutton and Barto, "Reinforcement Learning: An Introduction" (2018).

    Args:
        epsilon: ε, the chance of a random action.
    """

    name = "epsilon-greedy"
    tuning: ClassVar = {"epsilon": {"low": 0.001, "high": 1, "log": True}}

    def __init__(
        self, task: Task, rng: Generator, *, epsilon: Annotated[float, Interval(ge=0, le=1)] = 0.1
    ) -> None:
        super().__init__(task, UCBIndex(task.actions, rng, 0))
        self.rng, self.epsilon = rng, float(epsilon)

    def act(self, user: int, context: Floats) -> int:
        if self.rng.random() < self.epsilon:
            return below(self.actions, self.rng)
        return self.indexed_choice(user)
