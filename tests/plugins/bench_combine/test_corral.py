"""Corral against Algorithms 1 and 2 of Agarwal, Luo, Neyshabur and Schapire (2017)."""

import copy

import numpy as np
import pytest
from scipy.optimize import brentq

from bench_combine.corral import Corral
from support import drifting, rng

STEPS, USERS, ACTIONS, FEATURES = 300, 2, 4, 3


class PlainMaster:
    def __init__(self, rate):
        self.p, self.mixed = np.full(2, 0.5), np.full(2, 0.5)
        self.rates, self.thresholds = np.full(2, rate), np.full(2, 4.0)

    def learn(self, policy, reward):
        losses = np.eye(2)[policy] * (1 - reward) / self.mixed

        def stepped(shift):
            return 1 / (1 / self.p + self.rates * (losses - shift))

        pole = (1 / (self.p * self.rates) + losses).min()
        self.p = stepped(brentq(lambda shift: stepped(shift).sum() - 1, -1, pole - 1e-9))
        self.mixed = (1 - 1 / STEPS) * self.p + 1 / (2 * STEPS)
        passed = 1 / self.mixed > self.thresholds
        self.thresholds[passed] = 2 / self.mixed[passed]
        self.rates[passed] *= np.exp(1 / np.log(STEPS))


@pytest.mark.parametrize("rate", [None, 0.5])
def test_corral_takes_the_decisions_of_a_plain_version(rate):
    world, generator = drifting(STEPS, ACTIONS, FEATURES, USERS), rng()
    agent, first_rate = Corral(world.task, generator, rate=rate), rate or np.sqrt(2 / STEPS)
    masters = [PlainMaster(first_rate) for _ in range(USERS)]
    gram, moment = np.tile(np.eye(FEATURES), (ACTIONS, 1, 1)), np.zeros((ACTIONS, FEATURES))
    means, pulls = np.zeros((2, USERS, ACTIONS))
    for row, (user, x, rewards) in enumerate(zip(world.users, world.contexts, world.rewards)):
        chance = masters[user].mixed[0]
        contextual = copy.deepcopy(generator).random() < chance
        if contextual:
            solved = np.linalg.inv(gram) @ x
            scores = (solved * moment).sum(axis=1) + np.sqrt(solved @ x)
        else:
            bonus = np.sqrt(2 * np.log(row // USERS + 1) / pulls[user].clip(1))
            scores = np.where(pulls[user] == 0, np.inf, means[user] + bonus)

        action = agent.act(user, x)
        assert agent.watch(user)[0] == pytest.approx(chance)
        assert scores[action] >= scores.max() - 1e-9, row

        agent.learn(user, x, action, reward := rewards[action])
        masters[user].learn(0 if contextual else 1, reward)
        if contextual:
            gram[action] += np.outer(x, x)
            moment[action] += reward * x
        else:
            pulls[user, action] += 1
            means[user, action] += 0.1 * (reward - means[user, action])
    assert pulls.sum() > 25 and max(master.rates.max() for master in masters) > first_rate
