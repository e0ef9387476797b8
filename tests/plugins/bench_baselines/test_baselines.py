"""Each agent against a naive NumPy version, which shares no code with it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special

from bench_baselines import LinTS, LinUCB
from bench_baselines.indexed import EpsilonGreedy, Thompson
from bench_baselines.kl_index import index_lower_bound, kl_index
from bench_baselines.ridge import RecursiveRidge
from bench_baselines.ucb import UCB, RecencyUCB
from bench_baselines.win_stay import WinStay
from bench_core import Task
from support import Scripted, decisions, drifting, play, rng

NOTHING = np.zeros(0)


@pytest.mark.parametrize(("cls", "forgetting"), [(UCB, None), (RecencyUCB, 0.1)])
def test_ucb_always_plays_a_highest_naive_bound(cls, forgetting):
    world = drifting()
    history = [[[] for _ in range(4)] for _ in range(3)]

    def mean(rewards):
        if forgetting is None:
            return np.mean(rewards)
        return sum(0.1 * 0.9**age * reward for age, reward in enumerate(reversed(rewards)))

    for user, _, action, reward in decisions(world, play(world, cls(world.task, rng()))):
        step = 1 + sum(map(len, history[user]))
        bounds = [mean(h) + np.sqrt(2 * np.log(step) / len(h)) if h else 99 for h in history[user]]
        assert bounds[action] > max(bounds) - 1e-9
        history[user][action].append(reward)


def test_an_unplayed_actions_bonus_grows_until_it_is_tried_again():
    world = Scripted([[1, 0]] * 1000)
    tries = np.flatnonzero(play(world, UCB(world.task, rng())) == 1) + 1
    # √(2 ln t) first passes 1 + √(2 ln t / (t − 2)) at t = 7.
    assert tries[1] == 7
    assert tries[-1] > 500


def test_the_literal_stored_scores_never_leave_the_first_action():
    world = drifting(users=1)
    world.rewards[0] = world.means[0] = 1
    assert len(set(play(world, UCB(world.task, rng(), scores="stored")))) == 1


@pytest.mark.parametrize("cls", [LinUCB, LinTS])
def test_linear_agents_take_the_actions_of_a_version_that_inverts_matrices(cls):
    world, noise = drifting(), rng()
    gram, moment = np.tile(2 * np.eye(3), (4, 1, 1)), np.zeros((4, 3))
    actions = play(world, cls(world.task, rng(), exploration=0.7, ridge=2.0))
    for _, x, action, reward in decisions(world, actions):
        inverse = np.linalg.inv(gram)
        widths = 0.7 * np.sqrt(inverse @ x @ x) * (noise.standard_normal(4) if cls is LinTS else 1)
        scores = np.einsum("aij,aj,i->a", inverse, moment, x) + widths
        assert scores[action] > scores.max() - 1e-9
        gram[action] += np.outer(x, x)
        moment[action] += reward * x


def test_ridge_learns_from_a_context_other_than_the_one_last_predicted():
    model, contexts = (
        RecursiveRidge(Task(actions=2, features=20, horizon=1), 1.0),
        rng().random((30, 20)),
    )
    for x in contexts:
        model.predict(x[::-1])
        model.learn(x, 1, x.sum())
    model.predict(np.ones(20))
    weights = np.linalg.solve(contexts.T @ contexts + np.eye(20), contexts.T @ contexts.sum(axis=1))
    assert model.means.tolist() == pytest.approx([0, weights.sum()])


def test_linucb_with_a_context_for_each_action_shares_one_theta():
    contexts = rng().normal(size=(300, 5, 3))
    world = Scripted(contexts @ [1, -1, 0.5], contexts, kind="real")
    gram, moment = np.eye(3), np.zeros(3)
    for _, x, action, reward in decisions(world, play(world, LinUCB(world.task, rng()))):
        solved = np.linalg.solve(gram, x.T).T
        assert action == (solved @ moment + np.sqrt((solved * x).sum(axis=1))).argmax()
        gram, moment = gram + np.outer(x[action], x[action]), moment + reward * x[action]


@given(st.floats(0, 1), st.floats(1e-6, 20))
def test_the_kl_index_solves_its_equation(mean, slack):
    def excess(q):
        return special.rel_entr([mean, 1 - mean], [q, 1 - q]).sum() - slack

    near_one = 1 - 1e-12
    solvable = mean < near_one and excess(near_one) > 0
    expected = optimize.brentq(excess, mean, near_one, xtol=1e-13) if solvable else 1
    assert kl_index(mean, slack) == pytest.approx(expected, abs=1e-7)
    assert index_lower_bound(mean, slack) <= expected + 1e-9


def test_thompson_plays_an_action_as_often_as_it_is_the_best():
    agent = Thompson(Task(actions=2, horizon=9), rng())
    for action, reward in [(0, 1), (1, 0)]:
        agent.learn(0, NOTHING, action, reward)
    # Beta(2, 1) exceeds Beta(1, 2) five times in six.
    assert np.mean([agent.act(0, NOTHING) == 0 for _ in range(5000)]) == pytest.approx(
        5 / 6, abs=0.02
    )


def test_epsilon_greedy_explores_evenly():
    world = Scripted([[0, 1, 0, 0]] * 20_000)
    shares = np.bincount(play(world, EpsilonGreedy(world.task, rng(), epsilon=0.4))) / 20_000
    assert shares == pytest.approx([0.1, 0.7, 0.1, 0.1], abs=0.01)


def test_win_stay_goes_round_one_order_with_the_missed_action_last():
    agent = WinStay(Task(actions=5, horizon=20), rng())
    taken = []
    for reward in [1, 1, 0] + [0] * 10:
        taken.append(agent.act(0, NOTHING))
        agent.learn(0, NOTHING, taken[-1], reward)
    assert taken[0] == taken[1] == taken[2] == taken[7]
    assert sorted(taken[3:8]) == [0, 1, 2, 3, 4]
    assert taken[8:13] == taken[3:8]
