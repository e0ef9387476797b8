"""Partition tree weighting: a Bayesian mixture over all ways to cut time into binary stretches.

Level j holds the rewards of the current aligned stretch of 2^j steps. The paper keeps each level's
likelihood P and mixture W. Acting needs only the chance sP/W that the level's stretch is uncut, so
that is what is kept here, and no logarithm is needed.

With two levels, after a win and then a loss:

>>> agent = ActivePTW(Task(actions=2, horizon=9), np.random.default_rng(0), depth=1)
>>> for reward in (1.0, 0.0):
...     agent.learn(0, None, 0, reward)
>>> round(float(agent.whole[0, 1]), 4)
0.3333
"""

import math
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Interval
from numpy.random import Generator

from bench_baselines import ThompsonIndex, below
from bench_core import Agent, Floats, Task, compiled

_PRIOR = 0.5  # Krichevsky and Trofimov's
_LEAST_CHANCE = 1e-280  # a chance of 0 could never recover


@compiled
class ActivePTW(Agent):
    """ActivePTW for each user: Thompson sampling in a stretch drawn from a posterior over them.

    Veness, Hutter, György and Grau-Moya, "Partition Tree Weighting for Non-Stationary Stochastic
    Bandits" (2025).

    Args:
        depth: D; the longest stretch has 2^D steps.
    """

    name = "active-ptw"
    tuning: ClassVar = {"depth": {"low": 2, "high": 30}}
    needs = ("binary-rewards",)

    def __init__(
        self, task: Task, rng: Generator, *, depth: Annotated[int, Interval(ge=1, le=60)] = 30
    ) -> None:
        self.rng, self.index = rng, ThompsonIndex(task.actions, rng, _PRIOR)
        # Levels that outlast the horizon all hold the same rewards, so one stands for them all.
        self.top = min(depth, task.horizon.bit_length())
        self.cut_prior = np.full(self.top + 1, 1 / task.actions)  # 1 − s
        self.cut_prior[0], self.cut_prior[-1] = 0, (1 / task.actions) ** (depth - self.top + 1)
        # They add up to 1, but either can be too small to be had from the other.
        self.cut = np.tile(self.cut_prior, (task.users, 1))
        self.whole = 1 - self.cut
        shape = (task.users, self.top + 1, task.actions)
        self.wins, self.pulls = np.zeros(shape), np.zeros(shape)
        self.steps = np.zeros(task.users, np.int64)

    def act(self, user: int, context: Floats) -> int:
        return self.sampled(user, self.drawn_level(user))

    def drawn_level(self, user: int) -> int:
        level = self.top
        while level > 0 and self.rng.random() >= self.whole[user, level]:
            level -= 1
        return level

    def sampled(self, user: int, level: int) -> int:
        pulls = self.pulls[user, level]
        return self.index.pick(self.wins[user, level], pulls, pulls)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        whole, cut, wins, pulls = (
            self.whole[user],
            self.cut[user],
            self.wins[user],
            self.pulls[user],
        )
        steps, mixed = self.steps[user], 0.0  # the chance of this reward, by the levels so far
        for level in range(self.top + 1):
            if steps & ((1 << level) - 1) == 0:  # a new stretch begins
                wins[level], pulls[level] = 0.0, 0.0
                whole[level], cut[level] = 1 - self.cut_prior[level], self.cut_prior[level]
            alike = wins[level, action] if reward else pulls[level, action] - wins[level, action]
            own = whole[level] * (alike + _PRIOR) / (pulls[level, action] + 2 * _PRIOR)
            lower = cut[level] * mixed
            mixed = own + lower
            whole[level] = max(own / mixed, _LEAST_CHANCE)
            cut[level] = max(lower / mixed, _LEAST_CHANCE)
            wins[level, action] += reward
            pulls[level, action] += 1
        self.steps[user] += 1


@compiled
class ParanoidPTW(ActivePTW):
    """ParanoidPTW: `active-ptw` with forced steps, which are fewer in a longer stretch.

    At level j it plays at random with the chance 2^(−k/2) − k·2^(−k)·ln 2, where k is the smaller
    of j and ⌊ln(t + 1) + 1⌋. From the same paper.

    Args:
        depth: D; the longest stretch has 2^D steps.
    """

    name = "paranoid-ptw"

    def act(self, user: int, context: Floats) -> int:
        level = self.drawn_level(user)
        k = min(level, int(math.log(self.steps[user] + 1) + 1))
        share = 1 / (1 << k)
        if self.rng.random() < math.sqrt(share) - k * share * math.log(2):
            return below(self.wins.shape[2], self.rng)
        return self.sampled(user, level)
