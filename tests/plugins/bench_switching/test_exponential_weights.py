"""Exp3.S and Rexp3, against the pseudocode of their papers."""

import math

import numpy as np
import pytest

from bench_switching.exp3s import Exp3S
from bench_switching.rexp3 import Rexp3
from reference_agents import ACTIONS, HORIZON, Plain, compare, drawn, only

K, T = ACTIONS, HORIZON


class PlainExp3(Plain):
    """Exp3.S with unnormalised weights, which return to 1 every `period` steps."""

    def __init__(self, exploration, sharing=0, period=math.inf):
        super().__init__()
        self.gamma, self.alpha, self.period = exploration, sharing, period
        self.weights = np.ones(K)

    def scores(self, draws):
        if self.steps % self.period == 0:
            self.weights = np.ones(K)
        self.chances = (1 - self.gamma) * self.weights / self.weights.sum() + self.gamma / K
        return only(drawn(self.chances, draws))

    def learn(self, action, reward):
        super().learn(action, reward)
        estimates = only(action) * reward / self.chances
        shared = math.e * self.alpha / K * self.weights.sum()
        self.weights = self.weights * np.exp(self.gamma * estimates / K) + shared


AUERS_GAMMA = math.sqrt(K * (3 * math.log(K * T) + math.e) / ((math.e - 1) * T))


@pytest.mark.parametrize(
    ("given", "gamma", "alpha"),
    [({"changes": 3}, AUERS_GAMMA, 1 / T), ({"exploration": 0.2, "sharing": 0.01}, 0.2, 0.01)],
)
def test_exp3s_follows_auer(given, gamma, alpha):
    compare(Exp3S, given, lambda: PlainExp3(gamma, alpha))


BATCH = math.ceil((K * math.log(K)) ** (1 / 3) * (T / 2.5) ** (2 / 3))
BESBES_GAMMA = math.sqrt(K * math.log(K) / ((math.e - 1) * BATCH))


@pytest.mark.parametrize(
    ("given", "gamma", "period"),
    [({"budget": 2.5}, BESBES_GAMMA, BATCH), ({"exploration": 0.3, "period": 45}, 0.3, 45)],
)
def test_rexp3_follows_besbes(given, gamma, period):
    compare(Rexp3, given, lambda: PlainExp3(gamma, period=period))
