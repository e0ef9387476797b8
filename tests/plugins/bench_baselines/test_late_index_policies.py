"""The stationary agents under late rewards and changing actions, and users' own index rules."""

import math
from collections import deque

import numpy as np
import pytest

from bench_baselines import KLUCB, UCB, Indexed, RecencyUCB, Thompson, WinStay
from bench_baselines.pending_plays import PendingPlays
from bench_core import Task, compiled
from support import Scripted, play, rng


def delayed_run(agent, steps, delay, reward_of, mask_at=lambda step: None):
    played, waiting = [], deque()
    for step in range(steps):
        played.append(agent.act(0, None, mask_at(step)))
        waiting.append(played[-1])
        if len(waiting) > delay:
            action = waiting.popleft()
            agent.learn(0, None, action, reward_of(action), delay)
    return np.array(played)


@pytest.mark.parametrize("cls", [UCB, RecencyUCB, KLUCB, WinStay])
def test_the_first_decisions_are_spread_while_all_rewards_are_pending(cls):
    agent = cls(Task(actions=10, horizon=1000, longest_delay=100), rng())
    counts = np.bincount(delayed_run(agent, 100, 100, float), minlength=10)
    assert 4 <= counts.min() <= counts.max() <= 18


@pytest.mark.parametrize("cls", [UCB, KLUCB])
def test_a_new_action_is_not_repeated_while_its_first_reward_is_pending(cls):
    agent = cls(Task(actions=3, horizon=1000, longest_delay=100, changing_actions=True), rng())
    played = delayed_run(
        agent,
        500,
        100,
        lambda action: 0.9 * (action == 0),
        lambda t: np.array([1, 1, t >= 400]) > 0,
    )
    assert 2 not in played[:400]
    assert 1 <= (played[400:] == 2).sum() <= 15


@pytest.mark.parametrize("cls", [UCB, KLUCB])
def test_an_action_whose_first_reward_is_lost_is_tried_again(cls):
    agent, tries = cls(Task(actions=2, horizon=1000, longest_delay=10_000), rng()), 0
    for _ in range(100):
        if agent.act(0, None) == 0:
            agent.learn(0, None, 0, 1.0)
        else:
            tries += 1
    assert tries >= 5


def test_pending_plays_add_pulls_and_keep_the_means():
    pending = PendingPlays(Task(actions=3, horizon=9, longest_delay=5), count_as_pulls=True)
    told = np.array([3.0, 0.0, 1.0]), np.array([4.0, 0.0, 2.0])
    for action in (0, 0, 0, 1):
        pending.add(0, action)
    pending.settle(3, 1.0)
    totals, pulls = pending.included(0, *told)
    assert (totals.tolist(), pulls.tolist()) == ([4.5, 0, 1], [6, 1, 2])
    # No reward has been older than 3, so two more decisions give up the plays of action 0.
    pending.add(0, 2)
    pending.add(0, 2)
    assert pending.included(0, *told)[1].tolist() == [4, 1, 4]


def test_thompson_sampling_ignores_pending_plays():
    late = Thompson(Task(actions=3, horizon=99, longest_delay=50), rng())
    prompt = Thompson(Task(actions=3, horizon=99), rng())
    assert [late.act(0, None) for _ in range(50)] == [prompt.act(0, None) for _ in range(50)]


def test_ucb_plays_the_highest_bound_on_the_rewards_received():
    agent, draws = UCB(Task(actions=4, horizon=2000, longest_delay=30), rng()), rng(1)
    totals, pulls, due = np.zeros(4), np.zeros(4), {}
    for step in range(2000):
        action = agent.act(0, None)
        if pulls.all():
            bounds = totals / pulls + np.sqrt(2 * math.log(pulls.sum() + 1) / pulls)
            assert bounds[action] > bounds.max() - 1e-9
        due.setdefault(step + draws.integers(31), []).append((step, action))
        for played_at, played in due.pop(step, []):
            reward = draws.normal(0.1 * played)
            agent.learn(0, None, played, reward, step - played_at)
            totals[played] += reward
            pulls[played] += 1


def test_recency_ucb_weights_rewards_in_the_order_of_play():
    agent = RecencyUCB(Task(actions=1, horizon=99, longest_delay=20), rng(), forgetting=0.2)
    rewards = rng(1).random(20)
    for _ in rewards:
        agent.act(0, None)
    for step in rng(2).permutation(20):
        agent.learn(0, None, 0, rewards[step], 19 - step)
    assert agent.bounds.means[0, 0] == pytest.approx(rewards @ (0.2 * 0.8 ** np.arange(20)[::-1]))


def test_win_stay_follows_each_late_win_with_one_play():
    agent = WinStay(Task(actions=4, horizon=99, longest_delay=10), rng())
    played = [agent.act(0, None) for _ in range(4)]
    agent.learn(0, None, played[0], 1.0, 3)
    agent.learn(0, None, played[2], 1.0, 1)
    assert [agent.act(0, None) for _ in range(3)] == [played[2], played[0], played[2]]


@compiled
class Greedy:
    """An index rule that takes no mask, with a preference that depends on the action's number."""

    def __init__(self, preferences):
        self.preferences = np.array(preferences)

    def pick(self, totals, pulls, times):
        return np.argmax((totals + 1) / (pulls + 1) + self.preferences)


@compiled
class OwnPolicy(Indexed):
    def act(self, user, context):
        return self.indexed_choice(user)

    def learn(self, user, context, action, reward):
        self.record(user, action, reward)
        if self.pulls[user, action] == 5:
            self.forget(user, action)


def test_an_index_rule_without_a_mask_picks_its_best_available_action():
    task = Task(actions=4, horizon=9, changing_actions=True)
    mask = np.array([False, True, True, False])
    assert Indexed(task, Greedy([0.3, 0.1, 0.2, 0.0])).act(0, None, mask) == 2
    assert Indexed(task, Greedy([9.0, 0.0, 0.0, 0.0])).act(0, None, mask) == 1


def test_a_subclass_with_the_plain_signatures_compiles():
    world = Scripted([[0, 1]] * 8)
    played = play(world, OwnPolicy(world.task, Greedy([0.1, 0.0])))
    assert played.tolist() == [0] + [1] * 7
