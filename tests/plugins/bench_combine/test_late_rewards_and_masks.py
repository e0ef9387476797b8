"""The COMBINE agents and Corral, under late rewards and changing actions."""

import copy
import math
from dataclasses import replace

import numpy as np
import pytest

from bench_combine.agents import CombineSoftmax, CombineUCB, Refereed
from bench_combine.corral import Corral, CorralMaster
from bench_combine.referee import CONTEXT, HISTORY, Referee
from bench_core import Task
from support import drifting, rng

AGENTS = [Refereed, CombineUCB, CombineSoftmax, Corral]
TASK = Task(actions=4, features=1, horizon=100, users=2, longest_delay=20, changing_actions=True)
ONE = np.ones(1)


def act_with(agent, policy, user=0, available=None):
    agent.referee.contextual_probability[user] = policy == CONTEXT
    return agent.act(user, ONE, available)


@pytest.mark.parametrize("cls", AGENTS)
def test_prompt_rewards_and_a_full_mask_change_no_decision(cls):
    world = drifting(steps=100)
    plain = cls(world.task, rng())
    late = cls(replace(world.task, longest_delay=9, changing_actions=True), rng())
    for user, context, rewards in zip(world.users, world.contexts, world.rewards):
        action = plain.act(user, context)
        assert late.act(user, context, np.ones(4, bool)) == action
        plain.learn(user, context, action, rewards[action])
        late.learn(user, context, action, rewards[action], age=0)


def test_a_late_reward_goes_to_the_policy_that_was_picked_for_its_decision():
    agent = Refereed(TASK, rng())
    first, second = act_with(agent, CONTEXT), act_with(agent, HISTORY)
    act_with(agent, HISTORY, user=1)
    agent.learn(0, ONE, first, 1.0, age=2)
    assert not agent.chooser.pulls.any()
    act_with(agent, CONTEXT)
    agent.learn(0, ONE, second, 1.0, age=2)
    agent.contextual.model.predict(ONE)
    assert agent.contextual.model.means == pytest.approx(np.eye(4)[first] / 2)
    assert agent.chooser.pulls[0].tolist() == np.eye(4)[second].tolist()


@pytest.mark.parametrize(("at_play", "step"), [(0.8, 0.25 * 0.5 / 0.8), (0.5, 0.25), (0.1, 0.25)])
def test_the_referee_weights_a_late_reward_by_a_ratio_of_at_most_1(at_play, step):
    referee = Referee(1, rng(), 0.5)
    referee.learn(0, CONTEXT, 1.0, at_play)
    assert referee.preferences[0] == pytest.approx([step, -step])


def test_the_referee_is_given_the_probability_at_the_time_of_play():
    agent = Refereed(TASK, rng())
    action = act_with(agent, CONTEXT)
    agent.referee.contextual_probability[0] = 0.5
    agent.learn(0, ONE, action, 1.0)
    assert agent.referee.preferences[0] == pytest.approx([0.125, -0.125])  # δ_R · ½ · (1 − ½)


def test_corral_weights_a_late_loss_by_the_probability_at_the_time_of_play():
    master = CorralMaster(TASK, rng(), rate=1.0)
    master.learn(0, CONTEXT, 0.0, 0.25)
    # The loss is 4, so 1/p − 1/(1 − p) = 4.
    assert master.weights[0, CONTEXT] == pytest.approx((3 - math.sqrt(5)) / 4)


def test_only_the_referee_ignores_an_action_that_was_overruled():
    agent = CombineUCB(TASK, rng())
    played = (act_with(agent, HISTORY) + 1) % 4
    agent.referee.contextual_probability[0] = 0.5
    agent.learn(0, ONE, played, 1.0)
    assert not agent.referee.preferences.any()
    assert agent.chooser.pulls[0, played] == 1 and agent.candidates.last_paid[0] == played


def test_the_candidates_ignore_a_reward_that_a_later_one_of_the_same_user_has_overtaken():
    agent = CombineUCB(TASK, rng())
    for user in (1, 0, 0):
        agent.act(user, ONE)
    for user, action, age in [(0, 3, 0), (0, 2, 1), (1, 1, 2)]:
        agent.learn(user, ONE, action, 1.0, age)
    assert agent.candidates.last_paid.tolist() == [3, 1]


@pytest.mark.parametrize("cls", [CombineUCB, CombineSoftmax])
def test_the_history_policy_plays_an_available_candidate_or_else_any_available_action(cls):
    agent = cls(TASK, rng())
    for action, reward in [(0, 1.0), (0, 0.0), (1, 1.0)]:  # action 1 is left as the only candidate
        agent.act(0, ONE)
        agent.learn(0, ONE, action, reward)
    for available, expected in [([0, 1, 1, 1], {1}), ([0, 0, 1, 1], {2, 3})]:
        twin, mask = copy.deepcopy(agent), np.array(available, bool)
        assert {act_with(twin, HISTORY, available=mask) for _ in range(30)} == expected
