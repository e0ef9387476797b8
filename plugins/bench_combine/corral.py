"""Corral, a standard method for choosing among bandit algorithms, in place of the referee."""

import math
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from bench_baselines import LinUCB, UpperBounds
from bench_baselines.parameters import Discount, NotNegative, Positive
from bench_combine.candidate_actions import AllActions
from bench_combine.policy_selector import PolicySelector
from bench_combine.referee import CONTEXT, HISTORY
from bench_combine.tuning_spaces import CONTEXTUAL, RECENCY
from bench_core import Task, compiled


@compiled
class CorralMaster:
    """Learns for each user whether to follow the contextual or the context-free policy, by Corral's
    log-barrier mirror descent.

    The comments give the paper's symbols.
    """

    def __init__(self, task: Task, rng: Generator, rate: float) -> None:
        self.rng, self.mixing = rng, 1 / task.horizon  # γ
        self.growth = math.exp(1 / math.log(max(task.horizon, 2)))  # β
        self.weights = np.full((task.users, 2), 0.5)  # p
        self.rates = np.full((task.users, 2), float(rate))  # η
        self.thresholds = np.full((task.users, 2), 4.0)  # ρ
        self.contextual_probability = np.full(task.users, 0.5)  # p̄[CONTEXT]

    def pick(self, user: int) -> int:
        return CONTEXT if self.rng.random() < self.contextual_probability[user] else HISTORY

    def probability(self, user: int, policy: int) -> float:
        """Return the current probability of picking this policy."""
        contextual = float(self.contextual_probability[user])
        return contextual if policy == CONTEXT else 1 - contextual

    def learn(self, user: int, policy: int, reward: float, probability_at_play: float) -> None:
        loss = (1 - reward) / probability_at_play

        # The step is 1/p′ = 1/p + η(loss − λ), with λ such that p′ sums to 1. For two policies,
        # λ cancels and p′ solves a quadratic. Each branch takes the form that rounds well.
        weights, other = self.weights[user], 1 - policy
        u, v = 1 / self.rates[user, policy], 1 / self.rates[user, other]
        c = u / weights[policy] - v / weights[other] + loss
        root = math.sqrt((c + v - u) ** 2 + 4 * u * v)
        if c >= 0:
            weights[policy] = 2 * u / (u + v + c + root)
            weights[other] = 1 - weights[policy]
        else:
            weights[other] = 2 * v / (u + v - c + root)
            weights[policy] = 1 - weights[other]
        self.contextual_probability[user] = (1 - self.mixing) * weights[CONTEXT] + self.mixing / 2

        # A policy whose probability has halved gets a larger step size, so that it can recover.
        for each in range(2):
            if 1 / self.probability(user, each) > self.thresholds[user, each]:
                self.thresholds[user, each] = 2 / self.probability(user, each)
                self.rates[user, each] *= self.growth


@compiled
class Corral(PolicySelector):
    """Corral, which learns to choose between LinUCB and recency-ucb.

    For each user, a master algorithm picks one of the two policies at each step. It learns by
    mirror descent on importance-weighted losses, and raises the step size of a policy that has
    fallen behind. The policy that was picked learns from the unweighted reward, as in the COMBINE
    agents. In Corral's paper, that reward is importance-weighted too.

    A late loss is weighted by its policy's probability at the time of play.

    Agarwal, Luo, Neyshabur and Schapire, "Corralling a Band of Bandit Algorithms" (2017).

    Example:
        The context tells nothing, and action 2 always pays.

        >>> agent = Corral(Task(actions=3, features=1, horizon=200), np.random.default_rng(0))
        >>> context, rewards = np.zeros(1), []
        >>> for _ in range(200):
        ...     action = agent.act(0, context)
        ...     rewards.append(float(action == 2))
        ...     agent.learn(0, context, action, rewards[-1])
        >>> sum(rewards[100:]) > 55  # uniform play gets about 33
        True

    Args:
        rate: η, the master's first step size; by default √(2/T). Raise it to commit sooner.
        context_exploration: α, the weight of LinUCB's bonus. Lower it if contexts are reliable.
        ridge: λ of LinUCB. Raise it if there are many noisy features.
        exploration: α_B, the weight of recency-ucb's bonus. Lower it to stay longer with an action
            that pays.
        forgetting: γ, the weight of a new reward in recency-ucb's means. Raise it for faster drift.
    """

    name = "corral"
    tuning: ClassVar = {"rate": {"low": 0.001, "high": 10, "log": True}, **RECENCY, **CONTEXTUAL}
    needs = ("bounded-rewards", "shared-context")

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        rate: Positive | None = None,
        context_exploration: NotNegative = 1.0,
        ridge: Positive = 1.0,
        exploration: NotNegative = 1.0,
        forgetting: Discount = 0.1,
    ) -> None:
        super().__init__(
            task,
            CorralMaster(task, rng, rate or math.sqrt(2 / task.horizon)),
            LinUCB(task, rng, exploration=context_exploration, ridge=ridge),
            AllActions(task),
            UpperBounds(task, rng, exploration=exploration, forgetting=forgetting, scores="fresh"),
            train_on_all=False,
        )
