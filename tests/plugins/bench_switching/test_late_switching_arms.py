"""The agents that forget, under late rewards and changing actions, and past the horizon."""

import math

import numpy as np
import pytest

from bench_baselines import UCBIndex
from bench_core import Task
from bench_switching import (
    GLR,
    GLRKLUCB,
    SWUCB,
    ActivePTW,
    ChangepointThompson,
    DiscountedThompson,
    Exp3S,
    Monitor,
    OracleRestart,
    Restarting,
    Rexp3,
)
from reference_agents import kl
from support import rng

LATE = Task(actions=3, users=2, horizon=1000, longest_delay=100)


def tell_shuffled(agent):
    """Makes 60 decisions and tells two thirds, in a random order. Returns user 1's, as played."""
    draws = rng(1)
    users, actions, rewards = (
        draws.integers(2, size=60),
        draws.integers(3, size=60),
        draws.random(60),
    )
    for user in users:
        agent.act(user, None)
    told = draws.permutation(60)[:40]
    for step in told:
        agent.learn(users[step], None, actions[step], rewards[step], 59 - step)
    own = sorted(step for step in told if users[step] == 1)
    return actions[own], rewards[own]


def test_a_window_holds_the_most_recently_played_of_the_rewards_received():
    agent = SWUCB(LATE, rng(), window=7)
    actions, rewards = (each[-7:] for each in tell_shuffled(agent))
    assert agent.pulls[1].tolist() == np.bincount(actions, minlength=3).tolist()
    assert agent.totals[1] == pytest.approx(np.bincount(actions, rewards, minlength=3))


@pytest.mark.parametrize("fades", ["all", "played"])
def test_a_reward_is_discounted_by_the_received_rewards_that_were_played_after_it(fades):
    agent = DiscountedThompson(LATE, rng(), discount=0.9, fades=fades)
    actions, rewards = tell_shuffled(agent)
    later = [actions[step + 1 :] for step in range(len(actions))]
    if fades == "all":
        weights = 0.9 ** np.array([len(each) for each in later])
    else:
        weights = 0.9 ** np.array([2 + 3 * sum(each == own) for each, own in zip(later, actions)])
    assert agent.pulls[1] == pytest.approx(np.bincount(actions, weights))
    assert agent.totals[1] == pytest.approx(np.bincount(actions, weights * rewards))


class AlarmAtAHalf:
    def alarm(self, user, action, count, reward):
        return reward == 0.5


def restarting(task, exploration=0, regular=True, restart_all=True):
    index = UCBIndex(task.actions, rng(), 1)
    rule = {"exploration": exploration, "regular": regular, "restart_all": restart_all}
    return Restarting(task, rng(), index, AlarmAtAHalf(), **rule)


@pytest.mark.parametrize(("restart_all", "pulls"), [(True, [0, 0, 0]), (False, [0, 1, 0])])
def test_rewards_from_before_a_restart_are_dropped(restart_all, pulls):
    agent = restarting(LATE, restart_all=restart_all)
    for _ in range(3):
        agent.act(0, None)
    agent.learn(0, None, 0, 0.5, 2)
    assert agent.restarted(0, 0)
    agent.learn(0, None, 1, 1.0, 1)
    agent.learn(0, None, 0, 1.0, 0)
    assert agent.pulls[0].tolist() == pulls
    assert not agent.restarted(0, 0)
    agent.act(0, None)
    agent.learn(0, None, 0, 1.0, 0)
    assert agent.pulls[0, 0] == 1


def test_forced_exploration_goes_round_the_actions_while_rewards_are_pending():
    agent = restarting(LATE, exploration=1)
    assert [agent.act(0, None) for _ in range(9)] == 3 * rng().permutation(3).tolist()


@pytest.mark.parametrize("regular", [True, False])
def test_forced_exploration_obeys_the_mask(regular):
    agent = restarting(Task(actions=3, horizon=99, changing_actions=True), 1, regular)
    for _ in range(30):
        action = agent.act(0, None, np.array([True, False, True]))
        agent.learn(0, None, action, 1.0)
    assert (agent.pulls[0] > 0).tolist() == [True, False, True]


def test_the_oracle_drops_the_pending_rewards_of_changed_actions():
    told = {"breaks": np.array([2]), "changed_actions": np.array([[True, False, False]])}
    agent = OracleRestart(LATE, rng(), **told)
    for _ in range(3):
        agent.act(0, None)
    for action, age in [(1, 2), (0, 1), (0, 0)]:
        agent.learn(0, None, action, 1.0, age)
    assert agent.pulls[0].tolist() == [1, 1, 0]


def test_exp3_divides_a_late_reward_by_its_probability_at_the_time_of_play():
    agent = Exp3S(LATE, rng(), exploration=0.3, sharing=0)
    first, second = agent.act(0, None), agent.act(0, None, np.arange(3) == 0)
    agent.learn(0, None, second, 1.0, 0)  # it was certain, so the weight grows by e^0.1
    agent.learn(0, None, (first + 1) % 3, 1.0, 1)  # not the action that was drawn
    agent.learn(0, None, first, 1.0, 1)  # its probability was 1/3
    weights = np.exp(0.1 * np.eye(3)[0] + 0.3 * np.eye(3)[first])
    assert agent.weights[0] == pytest.approx(weights / weights.sum())


def test_exp3_renormalises_over_the_available_actions():
    agent = Exp3S(LATE, rng(), exploration=0.2)
    agent.weights[0] = 0.6, 0.3, 0.1
    agent.act(0, None, np.array([False, True, True]))
    assert agent.chances == pytest.approx([0, 0.8 * 0.75 + 0.1, 0.8 * 0.25 + 0.1])


def test_rexp3_drops_a_reward_that_was_played_in_an_earlier_period():
    agent = Rexp3(LATE, rng(), period=2, exploration=0.3)
    played = [agent.act(0, None) for _ in range(4)]
    for step in (1, 2, 0, 3):
        agent.learn(0, None, played[step], 1.0, 3 - step)
    weights = np.exp(0.3 * np.eye(3)[played[3]])
    assert agent.exp3.weights[0] == pytest.approx(weights / weights.sum())


def test_a_reward_out_of_order_enters_only_the_runs_that_held_its_play():
    agent = ChangepointThompson(LATE, rng(), hazard=0.1, runs=3)
    for _ in range(4):
        agent.act(0, None)
    agent.learn(0, None, 0, 1.0, 3)
    agent.learn(0, None, 0, 1.0, 0)
    agent.learn(0, None, 0, 1.0, 2)
    # The runs began before play 1, after play 1 and after play 4. The first two predict the wins
    # of plays 4 and 2 with 2/3 · 3/4 and 1/2 · 2/3, and share the weight 0.9.
    older = np.array([0.9 / 2, 0.1 / 3])
    assert agent.weights[0] == pytest.approx([*(0.9 * older / older.sum()), 0.1])
    assert agent.counts[0, 0, 1].tolist() == [4, 3, 1]


def test_a_reward_out_of_order_enters_only_the_segments_that_held_its_play():
    agent = ActivePTW(LATE, rng(), depth=2)
    for _ in range(4):
        agent.act(0, None)
    for age in (2, 1, 0):
        agent.learn(0, None, 0, 1.0, age)
    agent.learn(0, None, 1, 1.0, 3)
    assert agent.pulls[0, :, :2].tolist() == [[1, 0], [1, 0], [3, 1]]


def test_past_the_horizon_the_glr_test_alarms_when_a_test_of_all_splits_does():
    rewards = 1.0 * (rng().random(1100) < np.where(np.arange(1100) < 1000, 0.9, 0.1))

    def all_splits(n):
        early, sums = np.arange(5, n, 5), np.cumsum(rewards[:n])
        before, after = sums[early - 1] / early, (sums[-1] - sums[early - 1]) / (n - early)
        ratios = early * kl(before, sums[-1] / n) + (n - early) * kl(after, sums[-1] / n)
        return n % 5 == 0 and ratios.max(initial=0) >= math.log(3 * n**1.5 / 0.01)

    expected = next(n for n in range(1, 1101) if all_splits(n))
    test = GLR(Task(actions=1, horizon=20), 0.01, 5)
    for _ in range(2):  # the second round follows a restart
        assert next(n for n in range(1, 1101) if test.alarm(0, 0, n, rewards[n - 1])) == expected
    assert expected > 1000


def test_a_monitor_keeps_a_window_that_is_longer_than_the_horizon():
    test = Monitor(Task(actions=1, horizon=5), window=20, threshold=7.5)
    assert next(n for n in range(1, 99) if test.alarm(0, 0, n, float(n > 50))) == 58


def test_a_huge_horizon_takes_little_memory():
    assert GLRKLUCB(Task(actions=75, horizon=10**9), rng()).detector.totals.nbytes < 3e8
