"""COMBINE against a naive version that follows the same history, and against hand calculations."""

import copy

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import softmax

from bench_combine import referee_drift, referee_limit
from bench_combine.action_transitions import TransitionPreferences
from bench_combine.agents import CombineSoftmax, CombineUCB, Refereed
from bench_combine.candidate_actions import CandidateSet, add_best
from bench_combine.referee import CONTEXT, HISTORY, Referee
from bench_core import Task
from support import drifting, play, rng

VARIANTS = [
    (Refereed, {}),
    (Refereed, {"contextual": "lints"}),
    (Refereed, {"train_on_all": True}),
    (CombineUCB, {}),
    (CombineUCB, {"common": True}),
    (CombineUCB, {"keep_paid": False}),
    (CombineSoftmax, {}),
    (CombineSoftmax, {"common": True}),
    (CombineSoftmax, {"common": True, "common_draws": True}),
    (CombineSoftmax, {"guard_preferences": True, "train_on_all": True}),
    (Refereed, {"referee": "gradient"}),
    (CombineUCB, {"referee": "gradient", "miss_first": True}),
    (CombineSoftmax, {"referee": "gradient"}),
    (CombineSoftmax, {"miss_first": True}),
    (CombineSoftmax, {"miss_first": True, "guard_preferences": True}),
    (CombineSoftmax, {"referee": "gradient", "miss_first": True, "common": True}),
]


class Naive:
    """The paper's state, recomputed from its definitions."""

    def __init__(self, task, soft, options):
        users, k, d = task.users, task.actions, task.features
        self.k, self.soft, self.options = k, soft, options
        self.h = np.zeros((users, 2))
        self.gram, self.moment = np.tile(np.eye(d), (k, 1, 1)), np.zeros((k, d))
        self.mean, self.pulls, self.t = np.zeros((users, k)), np.zeros((users, k)), np.ones(users)
        self.counts, self.liking = np.ones((users, k, k)), np.zeros((users, k, k))
        self.plus, self.minus, self.beta = [None] * users, [None] * users, [1] * users

    def linear(self, x):
        inverse = np.linalg.inv(self.gram)
        return np.einsum("aij,aj,i->a", inverse, self.moment, x), np.sqrt(inverse @ x @ x)

    def bounds(self, u):
        bonus = np.sqrt(2 * np.log(self.t[u]) / np.maximum(self.pulls[u], 1))
        return np.where(self.pulls[u] == 0, 99, self.mean[u] + bonus)

    def row(self, u):
        if not self.options.get("common"):
            return (self.liking if self.soft else self.counts)[u, self.minus[u]]
        total = self.counts.sum(axis=0)
        pooled = (self.liking * self.counts).sum(axis=0) / total if self.soft else total
        return pooled[self.minus[u]]

    def learn(self, u, x, policy, a, r):
        both = self.options.get("train_on_all")
        if policy == CONTEXT or both:
            self.gram[a] += np.outer(x, x)
            self.moment[a] += r * x
        if policy == HISTORY or both:
            self.pulls[u, a] += 1
            self.mean[u, a] += 0.1 * (r - self.mean[u, a])
        if self.options.get("referee") == "gradient":  # ∇ log p, with a reward of ±1
            self.h[u] += 0.5 * (1 if r else -1) * (np.eye(2)[policy] - softmax(self.h[u]))
        else:
            p = softmax(self.h[u])[policy]
            self.h[u, policy] += 0.5 * (r - p)
            self.h[u, 1 - policy] += 0.5 * (1 - 2 * r) * (1 - p)
        m = self.plus[u] if self.options.get("miss_first") and not r else self.minus[u]
        if m is not None:
            self.counts[u, m, a] += r * (a != m)
            if a != m or not self.options.get("guard_preferences"):
                self.liking[u, m, a] += 10 * (r - softmax(self.liking[u, m])[a])
        self.plus[u], self.minus[u] = (a, m) if r else (self.plus[u], self.plus[u])
        if self.minus[u] is not None:
            self.beta[u] = 0 if r else min(self.beta[u] + 1, self.k)
        self.t[u] += 1


@pytest.mark.parametrize(("cls", "options"), VARIANTS)
def test_every_decision_is_one_that_the_naive_version_allows(cls, options):
    world, generator = drifting(steps=300, actions=5), rng()
    agent = cls(world.task, generator, **options)
    naive, policies = Naive(world.task, cls is CombineSoftmax, options), []
    for u, x, rewards in zip(world.users, world.contexts, world.rewards):
        draws = copy.deepcopy(generator)  # the random numbers that the agent is about to get
        action = agent.act(u, x)
        policy = CONTEXT if draws.random() < softmax(naive.h[u])[CONTEXT] else HISTORY
        policies.append(policy)
        assert agent.watch(u)[0] == pytest.approx(softmax(naive.h[u])[CONTEXT])
        allowed = agent.candidates.allowed[u]
        means, widths = naive.linear(x)
        if policy == CONTEXT:
            assert agent.contextual.model.means == pytest.approx(means, abs=1e-9)
            scores = means + widths * (0.2 * draws.normal(size=5) if "contextual" in options else 1)
            assert scores[action] > scores.max() - 1e-9
        elif cls is not CombineSoftmax:
            assert allowed[action]
            assert naive.bounds(u)[action] > naive.bounds(u)[allowed].max() - 1e-9
        elif naive.minus[u] is not None:
            row = naive.row(u) if "common_draws" in options else naive.liking[u, naive.minus[u]]
            chances = softmax(np.where(allowed, row, -np.inf))
            assert action == np.searchsorted(chances.cumsum(), draws.random())
        else:
            assert action == int(5 * draws.random())
        agent.learn(u, x, action, rewards[action])
        naive.learn(u, x, policy, action, rewards[action])

        if cls is Refereed or naive.minus[u] is None:
            assert allowed.all()
        else:
            assert allowed.sum() == min(1 + naive.beta[u], 5)
            ranked = allowed.copy()
            if options.get("keep_paid", True):
                assert allowed[naive.plus[u]]
                ranked[naive.plus[u]] = False
            left_out = naive.row(u)[~allowed].max(initial=-np.inf)
            assert (naive.row(u)[ranked] >= left_out - 1e-6).all()
    if cls is CombineSoftmax:
        assert agent.candidates.transitions.own == pytest.approx(naive.liking, abs=1e-6)
    assert min(np.bincount(policies)) > 25  # both policies were put to the test


@pytest.mark.parametrize(("cls", "options"), VARIANTS)
def test_compiled_and_interpreted_take_the_same_actions(cls, options):
    world = drifting()
    fast, slow = (play(world, cls(world.task, rng(), **options), compiled=c) for c in (True, False))
    assert fast.tolist() == slow.tolist()


def tell(referee, user, policy, reward):
    """Give the referee a prompt reward."""
    referee.learn(user, policy, reward, referee.probability(user, policy))


def test_the_referee_worked_out_step_by_step():
    referee = Referee(1, rng(), 0.5)
    tell(referee, 0, CONTEXT, 1.0)  # H = (0.25, −0.25)
    assert referee.contextual_probability[0] == pytest.approx(0.622459, abs=1e-6)
    tell(referee, 0, HISTORY, 0.0)  # H += (0.5 · 0.622459, −0.5 · 0.377541)
    assert referee.preferences[0].tolist() == pytest.approx([0.561230, -0.438770], abs=1e-6)


def test_the_gradient_referee_worked_out_step_by_step():
    referee = Referee(1, rng(), 0.5, "gradient")
    tell(referee, 0, CONTEXT, 1.0)  # H = (0.25, −0.25), as under the printed rule
    assert referee.contextual_probability[0] == pytest.approx(0.622459, abs=1e-6)
    tell(referee, 0, HISTORY, 0.0)  # H += (0.5 · 0.622459, −0.5 · 0.622459)
    assert referee.preferences[0].tolist() == pytest.approx([0.561230, -0.561230], abs=1e-6)
    tell(referee, 0, CONTEXT, 0.0)  # p = 0.754445, so H += (−0.5 · 0.245555, 0.5 · 0.245555)
    assert referee.preferences[0].tolist() == pytest.approx([0.438452, -0.438452], abs=1e-6)


@pytest.mark.parametrize(
    ("miss_first", "expected"),
    [
        # The miss of 0 finds no a⁻. Then 1 gains 3(1 − 1/3), and loses 3e² / (e² + 2) in row 0.
        (False, [[0, -0.360958, 0], [0, 0, 0], [0, 0, 0]]),
        # 0 loses 3/3 in its own row. Then 1 gains 3(1 − 1 / (1/e + 2)), and loses 3/3 in row 1.
        (True, [[-1, 1.733044, 0], [0, -1, 0], [0, 0, 0]]),
    ],
)
def test_the_row_that_a_miss_counts_in_worked_out_step_by_step(miss_first, expected):
    task = Task(actions=3, users=1, horizon=5)
    preferences = TransitionPreferences(task, False, 3.0, False)
    candidates = CandidateSet(task, rng(), preferences, True, miss_first)
    for action, reward in [(2, 0.0), (0, 1.0), (0, 0.0), (1, 1.0), (1, 0.0)]:
        candidates.learn(0, action, reward)  # the first miss has no a⁺, and counts nowhere
    assert preferences.own[0] == pytest.approx(np.array(expected), abs=1e-6)
    assert (candidates.last_paid[0], candidates.previous[0], candidates.misses[0]) == (1, 1, 1)


@pytest.mark.parametrize("common", [False, True])
def test_miss_first_changes_no_action_of_combine_ucb(common):
    world = drifting()
    late, first = (
        play(world, CombineUCB(world.task, rng(), common=common, miss_first=m), compiled=False)
        for m in (False, True)
    )
    assert late.tolist() == first.tolist()


def test_common_preferences_weigh_users_by_their_counts():
    preferences = TransitionPreferences(Task(actions=2, users=2, horizon=1), True, 10.0, False)
    preferences.learn(0, 0, 1, 1.0)  # Λ* = 5, Λ = 2
    preferences.learn(1, 0, 1, 0.0)  # Λ* = −5, Λ = 1
    assert preferences.ranking(0, 0).tolist() == pytest.approx([0, 5 / 3])


def test_a_tie_among_candidates_is_broken_evenly():
    draws, chosen = rng(), np.zeros((3000, 5), bool)
    for row in chosen:
        add_best(row, np.array([1.0, 2.0, 1.0, 1.0, 0.0]), 2, draws)
    assert chosen.mean(axis=0) == pytest.approx([1 / 3, 1, 1 / 3, 1 / 3, 0], abs=0.03)


def simulated_referees(best, gap, steps):
    """The mean of 80 referees' chance of the better policy, at each step."""
    referee, draws, path = Referee(80, rng(), 0.01), rng(1), []
    for luck in draws.random((steps, 80)):
        for user in range(80):
            policy = referee.pick(user)
            tell(referee, user, policy, float(luck[user] < best - gap * (policy == HISTORY)))
        path.append(referee.contextual_probability.mean())
    return np.array(path)


@pytest.mark.parametrize(
    ("best", "gap", "limit"), [(0.6, 0.3, 0.741), (0.9, 0.1, 0.781), (0.8, 0.3, 0.833)]
)
def test_the_referee_follows_its_differential_equation_to_its_limit(best, gap, limit):
    path, steps = simulated_referees(best, gap, 9000), np.arange(1, 9001)
    solved = solve_ivp(
        lambda _, p: referee_drift(p, best, gap, 0.01), (0, 9000), [0.5], t_eval=steps
    )
    assert np.abs(path - solved.y[0]).max() < 0.025
    assert referee_limit(best, gap) == pytest.approx(limit, abs=5e-4)
    assert path[6000:].mean() == pytest.approx(limit, abs=0.01)
