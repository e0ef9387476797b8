"""The linear agents that forget, under late rewards and changing actions."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench_core import Task
from bench_linear import (
    BOB,
    DLinUCB,
    RestartLinUCB,
    SquareCB,
    SWLinUCB,
    WeightedLinTS,
    WeightedLinUCB,
)
from bench_linear.sw_linucb import longest_default_window
from support import rng

AGENTS = [DLinUCB, SWLinUCB, WeightedLinUCB, RestartLinUCB, BOB, WeightedLinTS, SquareCB]
ONES = np.ones((2, 1))  # with the single feature 1 and λ = 1, the estimate is Σwr / (1 + Σw)


def late_agent(cls, **given):
    task = Task(actions=2, features=1, horizon=100, per_action=True, longest_delay=50)
    return cls(task, rng(), ridge=1.0, **given)


def decide(agent, count):
    for _ in range(count):
        agent.act(0, ONES)


def estimate(agent):
    return agent.model.estimate(0, np.ones(1))


@pytest.mark.parametrize("cls", [DLinUCB, WeightedLinUCB, WeightedLinTS, SquareCB])
def test_a_reward_is_discounted_from_its_play(cls):
    agent = late_agent(cls, discount=0.5)
    decide(agent, 4)
    agent.learn(0, ONES, 0, 1.0, age=2)  # decision 2
    agent.learn(0, ONES, 0, 10.0, age=0)  # 2 of 4 are told, so decision 2 fades by γ^(2 · 2/4)
    agent.learn(0, ONES, 0, 100.0, age=3)  # 3 of 4 are told, so decision 1 weighs γ^(3 · 3/4)
    weights = np.array([0.5, 1, 0.5**2.25])
    gram = 1 + weights.sum()
    variance = (1 + weights @ weights) / gram**2 if cls is DLinUCB else 1 / gram
    assert estimate(agent) == pytest.approx((weights @ [1, 10, 100] / gram, math.sqrt(variance)))
    if cls is DLinUCB:
        assert agent.squared_weights == pytest.approx(weights @ weights)
    elif cls is not WeightedLinTS:
        assert agent.total_weight == pytest.approx(weights.sum())


@given(st.permutations(range(20)), st.integers(1, 9))
def test_the_window_holds_the_told_rewards_that_were_played_last(order, window):
    agent = late_agent(SWLinUCB, window=window)
    decide(agent, 20)
    for count, played in enumerate(order, 1):
        agent.learn(0, ONES, 0, 2.0**played, age=19 - played)
        kept = 2.0 ** np.sort(order[:count])[-window:]
        assert estimate(agent)[0] == pytest.approx(kept.sum() / (1 + len(kept)))


@pytest.mark.parametrize(
    ("cls", "memory"),
    [
        (SWLinUCB, {"window": 2}),
        (WeightedLinUCB, {"discount": 0.5}),
    ],
)
def test_while_rewards_are_pending_the_width_counts_the_plays(cls, memory):
    agent = late_agent(cls, exploration=1.0, **memory)
    decide(agent, 3)
    agent.learn(0, ONES, 0, 1.0, age=2)
    decide(agent, 1)
    beta, plays = 1 + math.sqrt(agent.radius()), 1 + 0.5 + 0.25
    assert agent.scores[0] == pytest.approx(1 / 2 + beta / math.sqrt(1 + plays))


def test_a_restart_waits_until_a_batch_was_used_and_then_drops_earlier_rewards():
    agent = late_agent(RestartLinUCB, period=3)
    decide(agent, 5)
    for age in (4, 3, 1, 0):  # decision 3 stays pending
        agent.learn(0, ONES, 0, 1.0, age)
    assert estimate(agent)[0] == pytest.approx(4 / 5)
    decide(agent, 2)
    agent.learn(0, ONES, 0, 1.0, age=1)  # decision 6 ends the epoch
    agent.learn(0, ONES, 0, 100.0, age=4)  # decision 3
    agent.learn(0, ONES, 0, 6.0, age=0)  # decision 7
    assert estimate(agent)[0] == pytest.approx(6 / 2)
    assert agent.plays.estimate(0, np.ones(1))[1] == 1  # the width of an empty regression


def test_bob_credits_a_window_only_with_the_rewards_that_were_played_with_it():
    agent, gains = late_agent(BOB, block=2, shortest=2, noise=0.0), []
    agent.exp3.learn = lambda user, context, window, gain: gains.append(gain)
    decide(agent, 3)
    agent.learn(0, ONES, 0, 1.0, age=2)
    agent.learn(0, ONES, 0, 1.0, age=1)
    decide(agent, 1)
    agent.learn(0, ONES, 0, 0.0, age=1)  # decision 3 ends the block, with a mean reward of 2/3
    agent.learn(0, ONES, 0, 1.0, age=0)  # decision 4 informs the next block, but is not its own
    assert estimate(agent.base)[0] == pytest.approx(1 / 2)
    for _ in range(2):
        decide(agent, 1)
        agent.learn(0, ONES, 0, 0.0, age=0)
    assert gains == pytest.approx([0.5 + (2 * 2 / 3) / 4, 0.5])  # ½ + H · mean / 2H


def test_squarecb_weighs_the_gaps_among_the_available_actions():
    task = Task(actions=4, features=1, horizon=9, per_action=True, changing_actions=True)
    agent, offers = SquareCB(task, rng(), discount=1.0), np.array([[4.0], [1.0], [0.6], [0.2]])
    agent.learn(0, offers, 1, 1.0)  # θ = ½, and γ = 10
    agent.act(0, offers, np.array([False, True, True, True]))
    assert agent.scores == pytest.approx([0, 1 - 1 / 5 - 1 / 7, 1 / 5, 1 / 7])


@pytest.mark.parametrize("cls", AGENTS)
def test_decisions_are_spread_over_the_available_actions_until_a_reward_arrives(cls):
    task = Task(
        actions=4, horizon=999, features=4, per_action=True, longest_delay=99, changing_actions=True
    )
    agent, offers = cls(task, rng()), np.diag([1.0, 1.0, 2.0, 9.0])
    available = np.array([True, True, True, False])
    assert {agent.act(0, offers, available) for _ in range(60)} == {0, 1, 2}


@pytest.mark.parametrize("cls", [SWLinUCB, BOB])
def test_a_huge_horizon_does_not_ask_for_a_huge_window(cls):
    task = Task(actions=10, features=20, horizon=10**9, users=1000)
    agent = cls(task, rng())
    window = agent.windows.max() if cls is BOB else agent.window
    assert window == longest_default_window(task) and window * 20 * 8 < 2**28
