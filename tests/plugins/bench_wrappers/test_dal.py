"""DAL, against a plain version of its probes, its likelihood-ratio tests and its restarts."""

import math

import numpy as np
import pytest

from bench_baselines import LinUCB
from bench_baselines.ucb import UCB
from bench_core import Agent, Task
from bench_wrappers.dal import DAL
from reference_agents import (
    ACTIONS,
    HORIZON,
    NO_CONTEXT,
    SEED,
    Plain,
    Stationary,
    bernoulli_glr,
    compare,
    forced_order,
    klucb,
    only,
    split_means,
    switching,
    ucb,
)
from support import rng


def gaussian_glr(rewards, noise):
    n = len(rewards)
    early, before, after = split_means(rewards, 5)
    return np.max(early * (n - early) * (before - after) ** 2 / (2 * n * noise**2))


def is_a_change(rewards, confidence, noise=None):
    """Tested at every tenth reward, and at every fifth split."""
    if len(rewards) % 10:
        return False
    ratio = gaussian_glr(rewards, noise) if noise else bernoulli_glr(rewards, 5)
    return ratio >= math.log(len(rewards) ** 1.5 / confidence)


class PlainDAL(Plain):
    def __init__(self, index, probing=None, confidence=HORIZON**-0.5, noise=None):
        super().__init__()
        self.index, self.probing, self.confidence, self.noise = index, probing, confidence, noise
        self.epoch, self.start, self.base = 1, 0, Stationary(index)
        self.probes = forced_order()

    def scores(self, draws):
        papers = math.sqrt(self.epoch * ACTIONS) / (2 * math.sqrt(HORIZON) * math.log(HORIZON) ** 2)
        place = (self.steps - self.start) % math.ceil(ACTIONS / (self.probing or papers))
        self.is_probe = place < ACTIONS
        return only(self.probes[place]) if self.is_probe else self.base.scores(draws)

    def sigma(self):
        return self.noise

    def learn(self, action, reward):
        super().learn(action, reward)
        if not self.is_probe:
            self.base.learn(action, reward)
        own = self.rewards[self.start :][self.actions[self.start :] == action]
        self.restarted = []
        if len(own) % 10 == 0 and is_a_change(own, self.confidence, self.sigma()):
            self.restarted = list(range(ACTIONS))
            self.epoch, self.start, self.base = self.epoch + 1, self.steps, Stationary(self.index)


def check(given, make_plain, kind="bounded", rewards=None):
    assert all(plain.epoch > 1 for plain in compare(DAL, given, make_plain, kind, rewards))


def test_dal_follows_gerogiannis_with_its_default_tuning():
    check({}, lambda: PlainDAL(klucb()))


def test_dal_probes_in_cycles_that_its_base_does_not_see():
    given = {"probing": 0.13, "confidence": 0.5}
    check(given | {"optimism": 0.5}, lambda: PlainDAL(klucb(0.5), **given))


def test_dal_probes_more_often_after_each_restart():
    class First(Agent):
        def __init__(self, task, rng):
            pass

        def act(self, user, context):
            return 0

    agent = DAL(Task(actions=2, horizon=4000), rng(), base=First, confidence=1)

    def probes_while_paying(rewards):
        """Plays until action 0 has had these rewards, and returns the steps of the other action."""
        actions = []
        while rewards:
            actions.append(agent.act(0, NO_CONTEXT))
            agent.learn(0, NO_CONTEXT, actions[-1], 0.0 if actions[-1] else rewards.pop(0))
        return np.flatnonzero(actions)

    for _ in range(49):
        probes_while_paying([1.0] * 10 + [0.0] * 10)
        assert agent.restarted(0, 0)
    # N/α = 2√(NT/k) ln²T, which is 1740.3 for N = 2, T = 4000 and k = 50.
    assert np.diff(probes_while_paying([1.0] * 2000)).tolist() == [1741]


def test_dal_alarms_from_the_confidence_worked_by_hand():
    # Ten 1s and then ten 0s have the likelihood ratio 2²⁰.
    for factor in (0.99, 1.01):
        agent = DAL(Task(actions=2, horizon=100), rng(), confidence=factor * 20**1.5 / 2**20)
        for reward in [1.0] * 10 + [0.0] * 10:
            agent.learn(0, NO_CONTEXT, 0, reward)
        assert agent.restarted(0, 0) == (factor > 1)


def test_dal_tests_real_rewards_with_the_noise_that_it_is_told():
    given = {"probing": 0.1, "noise": 1.5}
    check(given | {"base": UCB}, lambda: PlainDAL(ucb(2), **given), "real")


def test_dal_learns_the_noise_from_each_actions_successive_rewards():
    class LearnsNoise(PlainDAL):
        """These rewards have no outliers, so nothing is clipped."""

        def sigma(self):
            steps = [np.diff(self.rewards[self.actions == each]) for each in range(ACTIONS)]
            return math.sqrt(np.mean(np.concatenate(steps) ** 2) / 2)

    given, rewards = {"base": UCB, "probing": 0.1}, 0.3 * switching("real")
    check(given, lambda: LearnsNoise(ucb(2), probing=0.1), "real", rewards)


@pytest.mark.parametrize("fixed", [True, False], ids=["fixed actions", "varying actions"])
def test_dal_round_linucb_probes_a_basis_and_restarts_the_model_that_users_share(fixed):
    steps, noise, world = 600, 0.3, rng(1)
    task = Task(actions=5, features=2, users=2, horizon=steps // 2, rewards="real", per_action=True)
    agent = DAL(task, rng(SEED), base=LinUCB, probing=0.1, noise=noise)
    order, offers = rng(SEED).permutation(5), world.normal(size=(5, 2))
    offers[order[1]] = -0.5 * offers[order[0]]  # so that the basis passes over the second action
    probes, cycle = order[[0, 2]], 20
    thetas = np.repeat([[1, 0.5], [-1, 0.3], [0.2, -1]], steps // 3, axis=0)

    def ridge(rows):
        """The inverse Gram matrix and θ̂, from rows of features and a reward."""
        xs, ys = np.reshape(rows, (-1, 3))[:, :2], np.reshape(rows, (-1, 3))[:, 2]
        inverse = np.linalg.inv(np.eye(2) + xs.T @ xs)
        return inverse, inverse @ xs.T @ ys

    start, seen, regressed, watched, alarms = 0, [], [], {}, 0
    for step, theta in enumerate(thetas):
        varied = not fixed and step > 0
        if varied:
            offers = world.normal(size=(5, 2))
        action, place = agent.act(step % 2, offers), (step - start) % cycle
        x = offers[action]
        reward = x @ theta + world.normal(0, noise)
        agent.learn(step % 2, offers, action, reward)
        if place < len(probes):
            assert action == probes[place]
        else:
            inverse, estimate = ridge(seen)
            bounds = offers @ estimate + np.sqrt((offers @ inverse * offers).sum(axis=1))
            assert bounds[action] >= bounds.max() - 1e-9
            seen.append([*x, reward])

        series = watched.setdefault("residuals" if varied else action, [])
        if varied:
            inverse, estimate = ridge(regressed)
            series.append((reward - x @ estimate) / math.sqrt(1 + x @ inverse @ x))
            regressed.append([*x, reward])
        else:
            series.append(reward)
        alarm = is_a_change(np.array(series), steps**-0.5, noise)
        assert agent.restarted(step % 2, action) == alarm
        if alarm:
            start, seen, regressed, watched, alarms = step + 1, [], [], {}, alarms + 1
    assert alarms >= 2


def test_dal_takes_rare_sales_as_they_are():
    """It neither restarts at the first sales, nor prolongs its base's opening to wait for them."""
    agent, played, sales = DAL(Task(actions=3, horizon=300, rewards="real"), rng()), [], 0
    for _ in range(300):
        played.append(action := agent.act(0, NO_CONTEXT))
        sold = action == 1 and played.count(1) % 9 == 5
        sales += sold
        agent.learn(0, NO_CONTEXT, action, 50.0 + sales if sold else 0.0)
        assert not agent.restarted(0, action)
    # Three probes and the base's eight rounds hold one sale, after which that action leads.
    assert played[27:33] == [1] * 6
    assert sales > 10


class Recorder(Agent):
    """Plays the last available action, and keeps each reward with its age."""

    def __init__(self, task, rng):
        self.told = []

    def act(self, user, context, available):
        return np.flatnonzero(available)[-1]

    def learn(self, user, context, action, reward, age):
        self.told.append((reward, age))


def test_dal_hides_late_probes_from_its_base_and_ages_rewards_by_the_bases_decisions():
    task = Task(actions=2, horizon=99, users=2, rewards="bounded", longest_delay=20)
    agent = DAL(task, rng(), base=Recorder, probing=0.5)
    # Each user's cycle is two probes and then two decisions of the base.
    actions = [agent.act(decision % 2, NO_CONTEXT) for decision in range(16)]
    for step in range(8):
        agent.learn(0, NO_CONTEXT, actions[2 * step], step / 10, 15 - 2 * step)
    assert agent.copies.agent(0, 0).told == [(0.2, 3), (0.3, 2), (0.6, 1), (0.7, 0)]


def test_dal_drops_rewards_from_before_a_restart():
    agent = DAL(Task(actions=1, horizon=99, longest_delay=50), rng(), base=Recorder, confidence=1)
    for _ in range(41):
        agent.act(0, NO_CONTEXT)
    for step, reward in enumerate([1.0] * 10 + [0.0] * 10):
        agent.learn(0, NO_CONTEXT, 0, reward, 40 - step)
    assert agent.restarted(0, 0)
    for _ in range(2):  # a probe, and the new base's first decision
        agent.act(0, NO_CONTEXT)
    for step, reward in enumerate([1.0] * 10 + [0.0] * 10, start=20):
        agent.learn(0, NO_CONTEXT, 0, reward, 42 - step)
        assert not agent.restarted(0, 0)
    agent.learn(0, NO_CONTEXT, 0, 1.0, 0)
    assert agent.copies.agent(0, 0).told == [(1.0, 0)]


def test_dal_leaves_out_the_probes_of_unavailable_actions():
    agent = DAL(Task(actions=4, horizon=99, late=True), rng(), base=Recorder)
    available = np.array([True, False, True, False])
    probes = [action for action in rng().permutation(4) if available[action]]
    assert [agent.act(0, NO_CONTEXT, available) for _ in range(4)] == [*probes, 2, 2]
