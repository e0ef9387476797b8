"""The controls and the stationary agents, against plain versions of their rules."""

import math

import numpy as np
import pytest

from bench_baselines.indexed import KLUCB, EpsilonGreedy, Thompson
from bench_baselines.ucb import UCB, RecencyUCB
from bench_baselines.uniform import Uniform
from bench_baselines.win_stay import WinStay
from bench_core import Task
from reference_agents import (
    ACTIONS,
    NO_CONTEXT,
    UNTRIED,
    Plain,
    Stationary,
    compare,
    klucb,
    switching,
    thompson,
    ucb,
    uniform,
)
from support import rng


def test_uniform_draws_afresh_at_each_step():
    compare(Uniform, {}, lambda: Stationary(lambda totals, pulls, time, draws: uniform(draws)))


def test_epsilon_greedy_plays_the_best_mean_or_at_random():
    def index(totals, pulls, time, draws):
        return uniform(draws) if draws.random() < 0.2 else ucb(0)(totals, pulls, time, draws)

    compare(EpsilonGreedy, {"epsilon": 0.2}, lambda: Stationary(index))


@pytest.mark.parametrize(("given", "weight"), [({}, 1), ({"optimism": 0.4}, 0.4)])
def test_klucb_plays_the_highest_kl_bound(given, weight):
    compare(KLUCB, given, lambda: Stationary(klucb(weight)))


def test_thompson_plays_the_highest_draw_from_the_posterior():
    compare(Thompson, {}, lambda: Stationary(thompson), "binary")


class PlainUCB(Plain):
    """UCB1 with the bonus α√(2 ln t / n). A stored score keeps the t of the action's last pull."""

    def __init__(self, exploration, scores, forgetting=None):
        super().__init__()
        self.exploration, self.mode, self.forgetting = exploration, scores, forgetting

    def scores(self, draws):
        return [self.score(np.flatnonzero(self.actions == action)) for action in range(ACTIONS)]

    def score(self, steps):
        if len(steps) == 0:
            return 0 if self.mode == "stored" else UNTRIED
        mean = self.rewards[steps].mean()
        if self.forgetting:
            ages = np.arange(len(steps))[::-1]
            mean = self.forgetting * (1 - self.forgetting) ** ages @ self.rewards[steps]
        time = 1 + (self.steps if self.mode == "fresh" else steps[-1])
        return mean + self.exploration * math.sqrt(2 * math.log(time) / len(steps))


@pytest.mark.parametrize("scores", ["fresh", "stored", "stored-optimistic"])
def test_ucb_plays_the_highest_bound(scores):
    given = {"exploration": 0.7, "scores": scores}
    compare(UCB, given, lambda: PlainUCB(**given))


@pytest.mark.parametrize(
    ("scores", "forgetting"), [("fresh", 0.2), ("fresh", 0.01), ("stored-optimistic", 0.2)]
)
def test_recency_ucb_plays_the_highest_bound_on_a_moving_average(scores, forgetting):
    given = {"exploration": 0.7, "scores": scores, "forgetting": forgetting}
    compare(RecencyUCB, given, lambda: PlainUCB(**given))


def test_win_stay_keeps_a_winner_and_searches_in_a_fresh_order_after_each_first_miss():
    rewards = switching("binary")[0]
    agent = WinStay(Task(actions=ACTIONS, horizon=len(rewards)), rng())
    winner, missed, first_tries = None, [], []  # `missed` holds the actions since the last win
    for row in rewards:
        action = agent.act(0, NO_CONTEXT)
        agent.learn(0, NO_CONTEXT, action, row[action])
        if len(missed) >= ACTIONS:
            assert action == missed[-ACTIONS]
        elif missed:
            assert action not in missed
        else:
            assert winner in (None, action)
        if len(missed) == 1:
            first_tries.append((missed[0], action))
        winner, missed = (action, []) if row[action] else (None, [*missed, action])
    # After a miss of any action, either of the other two can come first.
    assert len(set(first_tries)) == 6


def test_win_stay_shuffles_at_each_first_miss():
    seen = set()
    for seed in range(60):
        agent, taken = WinStay(Task(actions=3, horizon=9), rng(seed)), []
        for reward in (0, 0, 1, 0, 0):
            taken.append(agent.act(0, NO_CONTEXT))
            agent.learn(0, NO_CONTEXT, taken[-1], reward)
        seen.add(taken.index(taken[4]))
    # The second search opens with either action that missed in the first.
    assert seen == {0, 1}
