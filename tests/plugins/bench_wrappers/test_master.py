"""MASTER, against a plain version of Wei and Luo's schedule and their two tests."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

from bench_baselines import KLUCB
from bench_baselines.ucb import UCB
from bench_wrappers.master import Master
from reference_agents import ACTIONS, HORIZON, USERS, Plain, Stationary, compare, klucb, ucb
from support import rng

LOG = math.log(HORIZON**2)  # ln(T/δ), with δ = 1/T


def rho(steps):
    return math.sqrt(ACTIONS * LOG / steps) + ACTIONS * LOG / steps


def fixed_ucb(totals, pulls, time, draws):
    pulls = np.maximum(pulls, 1)
    return totals / pulls + 2 * np.sqrt(LOG / pulls)


@dataclass
class Stretch:
    start: int
    length: int
    base: Stationary


class PlainMaster(Plain):
    def __init__(self, index, order, threshold):
        super().__init__()
        self.index, self.first_order = index, order
        self.scale = threshold * 6 * (math.log2(HORIZON) + 1) * LOG  # ρ̂/ρ
        self.alarms = Counter()
        self.begin_block(order)

    def begin_block(self, order):
        self.order, self.start, self.stretches, self.promises = order, self.steps, [], []

    def scores(self, draws):
        for length in 2 ** np.arange(self.order + 1):
            aligned = (self.steps - self.start) % length == 0
            if aligned and draws.random() < rho(2**self.order) / rho(length):
                self.stretches.append(Stretch(self.steps, length, Stationary(self.index)))
        self.stretches = [each for each in self.stretches if self.steps < each.start + each.length]
        self.playing = min(self.stretches, key=lambda each: each.length).base
        scores = self.playing.scores(draws)
        self.promises.append(min(max(scores), 1))  # the paper's estimates lie in [0, 1]
        return scores

    def learn(self, action, reward):
        super().learn(action, reward)
        self.playing.learn(action, reward)
        elapsed = self.steps - self.start
        too_good = any(
            self.rewards[each.start :].mean()
            >= min(self.promises) + 9 * self.scale * rho(each.length)
            for each in self.stretches
            if each.start + each.length == self.steps
        )
        shortfall = np.mean(self.promises - self.rewards[self.start :])
        too_bad = shortfall >= 3 * self.scale * rho(elapsed)
        self.alarms.update(too_good=int(too_good), too_bad=int(too_bad))
        self.restarted = list(range(ACTIONS)) if too_good or too_bad else []
        if self.restarted:
            self.begin_block(self.first_order)
        elif elapsed == 2**self.order:
            self.begin_block(self.order + 1)


@pytest.mark.parametrize(("given", "order"), [({}, 9), ({"order": 0}, 0)])
def test_master_is_ucb_restarted_at_random_under_the_papers_thresholds(given, order):
    plains = compare(Master, given, lambda: PlainMaster(fixed_ucb, order, 1))
    assert all(plain.alarms.total() == 0 for plain in plains)


def test_master_restarts_when_a_block_pays_far_less_than_the_indices():
    given = {"base": KLUCB, "order": 3, "threshold": 1e-4}
    plains = compare(Master, given, lambda: PlainMaster(klucb(), 3, 1e-4))
    assert all(plain.alarms["too_bad"] > 0 for plain in plains)


def test_master_restarts_when_a_stretch_pays_more_than_the_indices_allowed():
    # All actions turn from poor to good and back, and a nearly greedy base promises little.
    levels = np.resize(np.repeat([0.0, 0.9], [40, 120]), HORIZON)
    rewards = levels[:, None] + rng().uniform(0, 0.1, (USERS, HORIZON, ACTIONS))
    given = {"base": partial(UCB, exploration=0.01), "order": 8, "threshold": 6e-5}
    index = ucb(2 * 0.01**2)
    plains = compare(Master, given, lambda: PlainMaster(index, 8, 6e-5), rewards=rewards)
    assert all(plain.alarms["too_good"] > 0 for plain in plains)
