"""Each linear agent that forgets, against its paper's rule, decision by decision.

The plain versions keep the whole history, and solve a weighted ridge regression from scratch at
every step. They follow the agent's actions, so a tie cannot part the two. Where a rule draws, it
gets a copy of the agent's generator.
"""

import copy
import math

import numpy as np
import pytest
from scipy.special import rel_entr

from bench_core import Task
from bench_linear import (
    BOB,
    DALLinUCB,
    DLinUCB,
    RestartLinUCB,
    SquareCB,
    SWLinUCB,
    WeightedLinTS,
    WeightedLinUCB,
)
from support import Scripted, rng

K, D, T = 4, 3, 160  # actions, features and decisions
BUDGET = 4.0  # every agent's default

both_contexts = pytest.mark.parametrize("per_action", [True, False], ids=["offers", "shared"])


def turning(per_action, steps=T):
    """Two users take turns, while θ goes once round a circle."""
    draws, angles = rng(1), np.linspace(0, 2 * np.pi, steps)[:, None, None]
    start, quarter = draws.normal(size=(2, 1 if per_action else K, D))
    thetas = np.cos(angles) * start + np.sin(angles) * quarter
    contexts = draws.normal(size=(steps, K, D) if per_action else (steps, D))
    means = (contexts.reshape(steps, -1, D) * thetas).sum(axis=2)
    rewards = means + draws.normal(0, 0.3, means.shape)
    return Scripted(means, contexts, np.arange(steps) % 2, rewards, kind="real")


class History:
    """With a context for each action, one θ serves all. With a shared one, each has its own."""

    def __init__(self, per_action):
        self.per_action = per_action
        self.rows, self.actions, self.rewards = np.empty((0, D)), np.empty(0), np.empty(0)

    def __len__(self):
        return len(self.rewards)

    @property
    def ages(self):
        return np.arange(len(self))[::-1]

    def add(self, offers, action, reward):
        self.rows = np.vstack([self.rows, offers[action]])
        self.actions, self.rewards = (
            np.append(self.actions, action),
            np.append(self.rewards, reward),
        )

    def own(self, weights):
        """The weight of each past decision in each action's regression."""
        return weights * (self.per_action | (self.actions == np.arange(K)[:, None]))

    def grams(self, weights, ridge):
        return ridge * np.eye(D) + (self.own(weights)[:, None] * self.rows.T) @ self.rows

    def fit(self, offers, weights, ridge):
        """For each action: xᵀθ̂, √(xᵀV⁻¹x) and V⁻¹x."""
        solved = np.linalg.solve(self.grams(weights, ridge), offers[..., None])[..., 0]
        moments = (self.own(weights) * self.rewards) @ self.rows
        return (solved * moments).sum(axis=1), np.sqrt((solved * offers).sum(axis=1)), solved


def follow(cls, world, **given):
    """Yields each decision before the agent learns from it, with the history up to there."""
    generator, history = rng(), History(world.task.per_action)
    agent = cls(world.task, generator, **given)
    for user, context, rewards in zip(world.users, world.contexts, world.rewards):
        offers, draws = np.broadcast_to(context, (K, D)), copy.deepcopy(generator)
        action = agent.act(user, context)
        yield agent, action, history, offers, draws
        agent.learn(user, context, action, rewards[action])
        history.add(offers, action, rewards[action])


def assert_plays_by(scores, agent, action):
    np.testing.assert_allclose(agent.scores, scores, atol=1e-8)
    assert scores[action] >= scores.max() - 1e-8


def drawn(chances, draws):
    return np.searchsorted(np.cumsum(chances), draws.random())


def radius(count, ridge=0.1, confidence=0.01, noise=1.0, **_):
    """β of Abbasi-Yadkori, Pál and Szepesvári, after `count` observations."""
    growth = D * math.log(1 + count / (D * ridge))
    return math.sqrt(ridge) + noise * math.sqrt(2 * math.log(1 / confidence) + growth)


def window_radius(window, ridge, confidence):
    return math.sqrt(ridge) + math.sqrt(D * math.log((1 + window / ridge) / confidence))


def models(per_action):
    return 1 if per_action else K


OTHERS = {"ridge": 0.7, "confidence": 0.2, "exploration": 0.3}


@both_contexts
@pytest.mark.parametrize("given", [{}, {"discount": 0.9, **OTHERS}], ids=["default", "given"])
def test_d_linucb(per_action, given):
    discount = given.get("discount", 1 - (BUDGET / (D * T)) ** (2 / 3))
    ridge = given.get("ridge", 0.1)
    for agent, action, history, offers, _ in follow(DLinUCB, turning(per_action), **given):
        weights = discount**history.ages
        means, _, solved = history.fit(offers, weights, ridge)
        second = history.grams(weights**2, ridge)
        widths = np.sqrt(np.einsum("ai,aij,aj->a", solved, second, solved))
        beta = given.get("exploration", 1) * radius((weights**2).sum(), **given)
        assert_plays_by(means + beta * widths, agent, action)


@both_contexts
@pytest.mark.parametrize("given", [{}, {"window": 11, **OTHERS}], ids=["default", "given"])
def test_sw_linucb(per_action, given):
    window = given.get("window", round((D * T / BUDGET) ** (2 / 3)))
    ridge, confidence = given.get("ridge", 0.1), given.get("confidence", 0.01)
    beta = given.get("exploration", 1) * window_radius(window, ridge, confidence)
    for agent, action, history, offers, _ in follow(SWLinUCB, turning(per_action), **given):
        means, widths, _ = history.fit(offers, history.ages < window, ridge)
        assert_plays_by(means + beta * widths, agent, action)


@both_contexts
@pytest.mark.parametrize(
    "given", [{}, {"discount": 0.8, "noise": 0.3, **OTHERS}], ids=["default", "given"]
)
def test_weighted_linucb(per_action, given):
    discount = given.get("discount", 1 - math.sqrt(BUDGET / (D * T)) / models(per_action))
    for agent, action, history, offers, _ in follow(WeightedLinUCB, turning(per_action), **given):
        weights = discount**history.ages
        means, widths, _ = history.fit(offers, weights, given.get("ridge", 0.1))
        beta = given.get("exploration", 1) * radius(weights.sum(), **given)
        assert_plays_by(means + beta * widths, agent, action)


@both_contexts
@pytest.mark.parametrize(
    "given", [{}, {"period": 25, "noise": 0.3, **OTHERS}], ids=["default", "given"]
)
def test_restart_linucb(per_action, given):
    period = given.get("period", int(models(per_action) * D**0.25 * math.sqrt(T / BUDGET)))
    assert 3 * period < T
    for agent, action, history, offers, _ in follow(RestartLinUCB, turning(per_action), **given):
        count = len(history) % period
        means, widths, _ = history.fit(offers, history.ages < count, given.get("ridge", 0.1))
        beta = given.get("exploration", 1) * radius(count, **given)
        assert_plays_by(means + beta * widths, agent, action)


def test_for_bounded_rewards_the_radius_of_a_full_memory_is_a_half():
    world = turning(per_action=True)
    world = Scripted(world.rewards > 0, world.contexts)
    for agent, action, history, offers, _ in follow(WeightedLinUCB, world, discount=0.9):
        weights = 0.9**history.ages
        means, widths, _ = history.fit(offers, weights, 0.1)
        assert_plays_by(means + 0.5 * radius(weights.sum()) / radius(10) * widths, agent, action)


@both_contexts
@pytest.mark.parametrize(
    "given", [{}, {"discount": 0.9, "ridge": 0.3, "exploration": 0.4}], ids=["default", "given"]
)
def test_weighted_lints(per_action, given):
    discount = given.get("discount", 1 - (BUDGET / (D * T)) ** (2 / 3) / models(per_action))
    ridge, scale = given.get("ridge", 1.0), given.get("exploration", 1.0)
    for agent, action, history, offers, draws in follow(
        WeightedLinTS, turning(per_action), **given
    ):
        weights = discount**history.ages
        means, widths, _ = history.fit(offers, weights, ridge)
        if per_action:  # with V = LLᵀ and z standard normal, L⁻ᵀz has the covariance V⁻¹
            lower = np.linalg.cholesky(history.grams(weights, ridge)[0])
            deviations = offers @ np.linalg.solve(lower.T, draws.normal(size=D))
        else:
            deviations = widths * draws.normal(size=K)
        assert_plays_by(means + scale * deviations, agent, action)


@both_contexts
@pytest.mark.parametrize(
    "given", [{}, {"discount": 0.9, "ridge": 0.3, "greed": 1.5}], ids=["default", "given"]
)
def test_squarecb(per_action, given):
    discount = given.get("discount", 1 - (BUDGET / (D * T)) ** (2 / 3) / models(per_action))
    explored = 0
    for agent, action, history, offers, draws in follow(SquareCB, turning(per_action), **given):
        weights = discount**history.ages
        means, _, _ = history.fit(offers, weights, given.get("ridge", 1.0))
        tied = np.flatnonzero(means == means.max())
        best = tied[int(draws.random() * len(tied))] if len(tied) > 1 else tied[0]
        gamma = given.get("greed", 10) * math.sqrt(weights.sum())
        chances = 1 / (K + gamma * (means[best] - means))
        chances[best] += 1 - chances.sum()
        np.testing.assert_allclose(agent.scores, chances, atol=1e-8)
        assert action == drawn(chances, draws)
        explored += action != best
    assert explored > 5


@both_contexts
@pytest.mark.parametrize("given", [{}, {"block": 9, "noise": 0.3}], ids=["default", "given"])
def test_bob(per_action, given):
    steps, world = 600, turning(per_action, 600)
    world.rewards /= 3  # the paper's means lie between −1 and 1
    block = given.get("block", int(models(per_action) * D * math.sqrt(steps)))
    top = math.ceil(math.log(block))
    windows = [int(block ** (j / top) + 1e-9) for j in range(top + 1)]
    count, rounds = len(windows), math.ceil(steps / block)
    gamma = min(1, math.sqrt(count * math.log(count) / ((math.e - 1) * rounds)))
    spread = math.sqrt(block * math.log(steps / math.sqrt(block)))
    span = 2 * block + 4 * given.get("noise", 1) * spread
    weights, chances, picks = np.ones(count), None, []
    for agent, action, history, offers, draws in follow(BOB, world, **given):
        elapsed = len(history) % block
        if elapsed == 0:
            if picks:
                gain = 0.5 + history.rewards[-block:].sum() / span
                weights[picks[-1]] *= math.exp(gamma * gain / (count * chances[picks[-1]]))
            chances = (1 - gamma) * weights / weights.sum() + gamma / count
            picks.append(drawn(chances, draws))
            np.testing.assert_allclose([agent.exp3.chance(0, j) for j in range(count)], chances)
        window = windows[picks[-1]]
        means, widths, _ = history.fit(offers, history.ages < min(window, elapsed), 0.1)
        assert_plays_by(means + window_radius(window, 0.1, 1 / steps) * widths, agent.base, action)
    assert len(set(picks)) > 1


def flipping(contexts, kind):
    """θ changes its sign twice."""
    steps, draws = len(contexts), rng(2)
    signs = np.repeat([[1], [-1], [1]], steps // 3, axis=0)
    thetas = draws.normal(size=(1 if contexts.ndim == 3 else K, D))
    means = signs * (contexts.reshape(steps, -1, D) * thetas).sum(axis=2)
    if kind == "binary":
        means = 0.5 + 0.4 * means / np.abs(means).max()
        return Scripted(means, contexts, rewards=draws.random(means.shape) < means)
    return Scripted(means, contexts, rewards=means + draws.normal(0, 0.5, means.shape), kind=kind)


def has_changed(values, noise, steps):
    """The likelihood-ratio test, at every tenth value and every fifth split."""
    count, mean = len(values), np.mean(values)
    for split in range(5, count, 5) if count % 10 == 0 else ():
        statistic = 0
        for part in (values[:split], values[split:]):
            own = np.mean(part)
            if noise:
                statistic += len(part) * (own - mean) ** 2 / (2 * noise**2)
            else:
                statistic += len(part) * (rel_entr(own, mean) + rel_entr(1 - own, 1 - mean))
        if statistic >= math.log(count**1.5 * math.sqrt(steps)):
            return True
    return False


@pytest.mark.parametrize(
    ("contexts", "kind", "probe_count"),
    [
        (np.tile(rng(3).normal(size=(K, D)), (450, 1, 1)), "real", D),
        (np.tile(rng(3).normal(size=(K, D)), (450, 1, 1)), "binary", D),
        (rng(3).normal(size=(450, K, D)), "real", D),
        (rng(3).normal(1, 1, size=(450, D)), "real", K),
    ],
    ids=["fixed-offers", "fixed-offers-binary", "varying-offers", "shared"],
)
def test_dal_linucb(contexts, kind, probe_count):
    """With contexts that vary, the tests watch residuals: our form, as docs/agents.md has it."""
    world, noise = flipping(contexts, kind), 0.5 if kind == "real" else None
    per_action, cycle = world.task.per_action, math.ceil(probe_count / 0.07)
    agent = DALLinUCB(world.task, rng(), probing=0.07, noise=noise, exploration=0.6, ridge=2.0)
    base, regression, watched = History(per_action), History(per_action), {}
    probes, start, alarms = [], 0, 0
    for step, (context, rewards) in enumerate(zip(contexts, world.rewards)):
        offers, action = np.broadcast_to(context, (K, D)), agent.act(0, context)
        if step < probe_count:  # which actions are the probes is left to the agent
            probes.append(action)
        elif (phase := (step - start) % cycle) < probe_count:
            assert action == probes[phase], step
        else:
            means, widths, _ = base.fit(offers, np.ones(len(base)), 2.0)
            scores = means + 0.6 * widths
            assert scores[action] >= scores.max() - 1e-8, step
            base.add(offers, action, rewards[action])

        if (contexts[: step + 1] == contexts[0]).all():
            stream, value = ("rewards", action), rewards[action]
        else:
            means, widths, _ = regression.fit(offers, np.ones(len(regression)), 1.0)
            stream = "residuals", 0 if per_action else action
            value = (rewards[action] - means[action]) / math.sqrt(1 + widths[action] ** 2)
            regression.add(offers, action, rewards[action])
        watched.setdefault(stream, []).append(value)
        alarm = has_changed(watched[stream], noise, len(contexts))
        agent.learn(0, context, action, rewards[action])
        assert agent.restarted(0, action) == alarm, step
        if alarm:
            base, regression, watched = History(per_action), History(per_action), {}
            start, alarms = step + 1, alarms + 1
    assert alarms >= 2 and len(set(probes)) == probe_count
    assert not per_action or np.linalg.matrix_rank(contexts[0, probes]) == D


def test_dal_linucb_probes_more_often_after_each_restart():
    agent = DALLinUCB(Task(actions=K, features=D, horizon=10_000, per_action=True), rng())
    # N/α = 2√(NT/k) ln²T, and ln² 10,000 = 84.83037.
    assert [agent.cycle(epoch, 4) for epoch in (1, 4)] == [33_933, 16_967]
