"""The timeline against hand-worked traces, and `belief` with late rewards and changing actions."""

import numpy as np
import pytest

from bench_belief import Belief
from bench_belief.late_reward_timeline import Timeline
from bench_core import Task
from support import rng

NOTHING = np.zeros(0)


def decide(timeline, user, action):
    timeline.begin(user)
    timeline.propose(user, action)
    return timeline.offset, timeline.shared_offset


def test_offsets_count_from_the_newest_reward_in_each_users_own_steps():
    timeline = Timeline(Task(actions=2, users=2, horizon=9, longest_delay=9))
    offsets = [decide(timeline, user, 0) for user in (0, 1, 0, 1, 0)]
    assert offsets == [(1, 1), (1, 2), (2, 3), (2, 4), (3, 5)]
    timeline.receive(0, 0)
    assert (timeline.offset, timeline.shared_offset) == (3, 5)
    timeline.receive(0, 4)
    assert (timeline.offset, timeline.shared_offset) == (-2, -4)
    assert timeline.pending.tolist() == [[1, 0], [2, 0]]
    assert decide(timeline, 1, 1) == (3, 1)


def test_a_reward_is_awaited_only_as_long_as_any_has_taken():
    timeline = Timeline(Task(actions=2, horizon=99, longest_delay=50))
    for _ in range(10):
        decide(timeline, 0, 0)
    timeline.receive(0, 3)
    assert timeline.shared_pending.tolist() == [9, 0]
    decide(timeline, 0, 1)
    assert timeline.shared_pending.tolist() == [3, 1]  # those of the ages 1 to 3, and the new one
    timeline.receive(0, 10)  # a reward that was given up is not subtracted again
    assert timeline.shared_pending.tolist() == [3, 1]


def late_belief(longest_delay=200, **given):
    return Belief(Task(actions=4, horizon=999, longest_delay=longest_delay), rng(), **given)


def test_a_forecast_fades_with_the_steps_since_the_last_reward():
    agent, forecasts = late_belief(rewards="exact"), []
    agent.act(0, NOTHING)
    agent.learn(0, NOTHING, 2, 1.0, age=0)
    chain = agent.filters.exact.chain
    hazard, long_run = chain.hazards.rate(0, 2, 1), (0.25 + 0.02 * 0.75 + 0.25) / 2
    for _ in range(60):
        agent.act(0, NOTHING)
        forecasts.append(agent.values[2])
    kept = (1 - hazard * 4 / 3) ** np.arange(60)
    assert forecasts == pytest.approx(kept * (1 - hazard) + (1 - kept) * long_run, abs=2e-3)


def test_a_batch_is_spread_over_the_actions_that_may_be_best():
    agent = late_belief(rewards="noisy")
    agent.act(0, NOTHING)
    agent.learn(0, NOTHING, 2, 1.0, age=0)
    actions = [agent.act(0, NOTHING) for _ in range(200)]
    # By Bayes's rule, action 2 is the best with the probability 0.8 / (0.8 + 3 × 0.2).
    assert np.bincount(actions) / 200 == pytest.approx(np.array([1, 1, 4, 1]) / 7, abs=0.08)


def test_an_old_reward_does_not_overrule_a_newer_one():
    agent = late_belief(rewards="exact")
    for _ in range(200):
        agent.act(0, NOTHING)
    agent.learn(0, NOTHING, 1, 1.0, age=0)
    agent.learn(0, NOTHING, 3, 1.0, age=199)
    assert agent.act(0, NOTHING) == 1


@pytest.mark.parametrize("delay", [1, 30])
def test_a_late_reward_is_learned_with_its_own_context(delay):
    agent = Belief(Task(actions=3, features=3, horizon=400, longest_delay=delay), rng())
    labels, actions = rng(1).integers(3, size=400), []
    for step, label in enumerate(labels):
        actions.append(agent.act(0, np.eye(3)[label]))
        if step >= delay:
            label, action = labels[step - delay], actions[step - delay]
            agent.learn(0, np.eye(3)[label], action, float(action == label), age=delay)
    assert np.mean(actions[250:] == labels[250:]) > 0.9


def test_it_plays_the_likeliest_available_action():
    agent = Belief(Task(actions=3, horizon=9, changing_actions=True), rng())
    agent.learn(0, NOTHING, 0, 0.0)
    agent.learn(0, NOTHING, 2, 1.0)
    assert agent.act(0, NOTHING, np.array([True, True, True])) == 2
    assert agent.act(0, NOTHING, np.array([True, True, False])) != 2


@pytest.mark.parametrize(("horizon", "delay"), [(100, 0), (9999, 1)])
def test_it_follows_a_change_after_a_long_calm_past_the_horizon_or_with_delay(horizon, delay):
    agent = Belief(Task(actions=4, horizon=horizon, longest_delay=delay), rng(), rewards="noisy")
    agent.filters.noisy.chain.hazards.base = 1e-4  # as it learns from thousands of calm steps
    actions = []
    for step in range(400):
        actions.append(agent.act(0, NOTHING))
        if step >= delay:
            action, best = actions[step - delay], 0 if step < 200 else 3
            agent.learn(0, NOTHING, action, 0.8 if action == best else 0.2, age=delay)
    assert actions[-1] == 3
