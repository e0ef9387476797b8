"""The COMBINE paper's referee, which learns whether to follow a user's context or history."""

import math
from typing import Literal

import numpy as np
from numpy.random import Generator

from bench_core import compiled

CONTEXT, HISTORY = 0, 1

Rule = Literal["printed", "gradient"]


@compiled
class Referee:
    """Learns for each user whether to follow the contextual policy or the context-free one.

    It is a gradient bandit with two arms, CONTEXT and HISTORY.

    It offers two update rules, which differ only on a reward of 0. Let p be the probability of the
    policy that was picked, and δ_R the step size. The rule printed in the paper lowers that
    policy's preference by δ_R·p, so the favourite loses the most and the referee seldom commits.
    The gradient rule lowers it by δ_R(1 − p).

    By the time that a late reward arrives, p may have moved. The update then uses the current p,
    and the truncated importance weight min(1, p / p at the time of play). Taking the step that was
    due at the time of play would make a large batch of rewards overshoot far.
    """

    def __init__(self, users: int, rng: Generator, rate: float, rule: Rule = "printed") -> None:
        self.rng, self.rate, self.gradient = rng, float(rate), rule == "gradient"
        self.preferences = np.zeros((users, 2))  # H
        self.contextual_probability = np.full(users, 0.5)  # softmax(H)[CONTEXT]

    def pick(self, user: int) -> int:
        return CONTEXT if self.rng.random() < self.contextual_probability[user] else HISTORY

    def probability(self, user: int, policy: int) -> float:
        """Return the current probability of picking this policy."""
        contextual = float(self.contextual_probability[user])
        return contextual if policy == CONTEXT else 1 - contextual

    def learn(self, user: int, policy: int, reward: float, probability_at_play: float) -> None:
        rate, probability = self.rate, self.probability(user, policy)
        if probability < probability_at_play:
            rate *= probability / probability_at_play
        gradient_step = rate * (2 * reward - 1) * (1 - probability)
        if self.gradient:
            self.preferences[user, policy] += gradient_step
        else:
            self.preferences[user, policy] += rate * (reward - probability)
        self.preferences[user, 1 - policy] -= gradient_step

        lead = self.preferences[user, CONTEXT] - self.preferences[user, HISTORY]
        odds = math.exp(-abs(lead))  # the exponent is never positive, so this cannot overflow
        self.contextual_probability[user] = (1 if lead >= 0 else odds) / (1 + odds)
