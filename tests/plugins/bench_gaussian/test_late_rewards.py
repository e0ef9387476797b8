"""The Gaussian agents and DAL under late rewards and changing actions."""

from collections import defaultdict

import numpy as np
import pytest

from bench_core import Task
from bench_gaussian import SWLBSDA, GaussianSWUCB, GaussianUCB, KalmanThompson, bench_agents
from bench_wrappers import DAL
from support import rng

AGENTS = [*bench_agents(), DAL]


def played(agent, steps, means, delay=lambda step: 0, available=lambda step: None, users=1):
    """The actions of a run in which `means(step)` pay, with a noise of 2."""
    noise, due, actions = rng(1), defaultdict(list), []
    for step in range(steps):
        actions.append(action := agent.act(step % users, None, available(step)))
        reward = means(step)[action] + noise.normal(0, 2)
        due[step + delay(step)].append((step % users, None, action, reward, delay(step)))
        for arguments in due.pop(step, []):
            agent.learn(*arguments)
    return np.array(actions)


def real(actions, horizon, **more):
    return Task(actions=actions, horizon=horizon, rewards="real", **more)


@pytest.mark.parametrize("cls", AGENTS)
def test_it_finds_the_best_action_when_large_rewards_are_late(cls):
    agent = cls(real(3, 600, longest_delay=10), rng())
    actions = played(agent, 600, lambda step: [5000, 5010, 5000], delay=lambda step: 10)
    assert set(actions[:10]) == {0, 1, 2}
    assert np.mean(actions[300:] == 1) > 0.8


@pytest.mark.parametrize("cls", AGENTS)
def test_prompt_rewards_and_a_full_mask_change_no_decision(cls):
    def means(step):
        return np.roll([0, 10, 5], step // 200)

    plain = played(cls(real(3, 200, users=2), rng()), 400, means, users=2)
    task = real(3, 200, users=2, longest_delay=7, changing_actions=True)
    masked = played(cls(task, rng()), 400, means, available=lambda step: np.ones(3, bool), users=2)
    assert plain.tolist() == masked.tolist()


@pytest.mark.parametrize("cls", AGENTS)
def test_it_obeys_the_mask_and_does_not_wait_for_unborn_actions(cls):
    masks = np.zeros((300, 150), bool)
    masks[:, :3] = rng(2).random((300, 3)) < 0.6
    masks[~masks.any(axis=1), 0] = True
    agent = cls(real(150, 300, changing_actions=True), rng())
    actions = played(agent, 300, lambda step: [-50, -30, -40], available=lambda step: masks[step])
    assert masks[np.arange(300), actions].all()
    assert np.mean(actions[100:][masks[100:, 1]] == 1) > 0.8


def test_the_opening_takes_turns_while_its_rewards_are_pending():
    agent = GaussianUCB(real(4, 999, longest_delay=100), rng())
    assert [agent.act(0, None) for _ in range(100)] == rng().permutation(4).tolist() * 25


def test_another_users_opening_counts_in_the_age_of_a_reward():
    agent = GaussianSWUCB(real(1, 99, users=2, longest_delay=50), rng(), window=1)
    played(agent, 40, lambda step: [0])
    agent.act(0, None)
    agent.act(0, None)
    agent.learn(0, None, 0, 1.0, 1)
    for _ in range(5):
        agent.act(1, None)
    agent.learn(0, None, 0, 2.0, 5)  # This was played later, so it takes the window's one place.
    assert agent.policy.totals[0, 0] == pytest.approx(2)


KALMAN = {"persistence": 0.9, "mean": 1.0, "spread": 2.0, "noise": 0.5}


def gaussian_process(steps, rewards, now):
    """The posterior mean and variance of an AR(1) mean at `now`, from its covariance matrix."""
    covariance = 4 * 0.9 ** np.abs(np.subtract.outer(steps, steps)) + 0.25 * np.eye(len(steps))
    cross = 4 * 0.9 ** (now - np.array(steps))
    weights = np.linalg.solve(covariance, cross)
    return 1 + weights @ (np.array(rewards) - 1), 4 - weights @ cross


@pytest.mark.parametrize(
    ("steps", "tolerance"), [([1, 2, 6], 1e-12), ([6, 1], 0.03)], ids=["in order", "overtaken"]
)
def test_a_kalman_filter_dates_a_reward_by_its_users_own_steps(steps, tolerance):
    agent = KalmanThompson(real(1, 99, users=2, longest_delay=30), rng(), **KALMAN)
    for decision in range(20):
        agent.act(decision % 2, None)
    rewards = [3.0, -1.0, 4.0][: len(steps)]
    for step, reward in zip(steps, rewards):
        agent.learn(0, None, 0, reward, 19 - 2 * step)
    found = 1 + agent.policy.offsets[0, 0], 4 * agent.policy.shares[0, 0]
    assert found == pytest.approx(gaussian_process(steps, rewards, now=9), abs=tolerance)


def test_subsampling_keeps_its_window_in_the_order_of_play():
    agent = SWLBSDA(real(2, 99, longest_delay=9), rng(), window=4)
    for _ in range(6):
        agent.act(0, None)
    for step in (2, 5, 1, 3, 4, 0):  # Step 3 played action 1, and the others action 0.
        agent.learn(0, None, int(step == 3), 10.0**step, 5 - step)
    assert agent.pulls[0].tolist() == [3, 1]
    assert [agent.latest(0, 0, count) for count in (1, 2, 3)] == [100_000, 110_000, 110_100]


def test_subsampling_spaces_out_forced_plays_while_they_are_pending():
    agent = SWLBSDA(real(2, 999, longest_delay=300), rng(), window=100)
    for _ in range(100):
        agent.learn(0, None, 0, 1.0)
    agent.pending_plays.longest_age = 300
    forced = np.flatnonzero([agent.act(0, None) for _ in range(160)])
    assert np.diff(forced[1:]).tolist() == [50, 50, 50]  # The floor is two rewards in the window.
