"""Each agent against a naive NumPy version, which shares no code with it."""

import numpy as np
import pytest
from scipy import stats

from bench_baselines import LinTS, LinUCB
from bench_baselines.ridge import Ridge
from bench_baselines.ucb import UCB, RecencyUCB
from bench_baselines.uniform import Uniform
from bench_baselines.win_stay import WinStay
from bench_core import Task
from support import Scripted, drifting, play, rng

NOTHING = np.zeros(0)


def decisions(world, actions):
    return zip(
        world.users, world.contexts, actions, world.rewards[np.arange(len(actions)), actions]
    )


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
    model, contexts = Ridge(Task(actions=2, features=20, horizon=1), 1.0), rng().random((30, 20))
    for x in contexts:
        model.predict(x[::-1])
        model.learn(x, 1, x.sum())
    model.predict(np.ones(20))
    weights = np.linalg.solve(contexts.T @ contexts + np.eye(20), contexts.T @ contexts.sum(axis=1))
    assert model.means.tolist() == pytest.approx([0, weights.sum()])


@pytest.mark.parametrize("cls", [LinUCB, LinTS])
def test_huge_nearly_collinear_contexts_leave_scores_finite_and_still_teach(cls):
    draws = rng()
    labels = draws.integers(2, size=20_000)
    contexts = 1000 + draws.normal(0, 1e-3, (20_000, 5))
    contexts[:, 0] += 2 * labels - 1
    world = Scripted(np.eye(2)[labels], contexts)
    agent = cls(world.task, rng())
    assert (play(world, agent) == labels)[-5000:].mean() > 0.99
    assert np.isfinite(agent.scores).all()


@pytest.mark.parametrize("cls", [Uniform, WinStay, UCB, RecencyUCB, LinUCB, LinTS])
def test_the_first_choice_among_equal_actions_is_uniform(cls):
    task = Task(actions=10, features=2, horizon=1)
    first = [cls(task, rng(seed)).act(0, np.ones(2)) for seed in range(1000)]
    assert stats.chisquare(np.bincount(first, minlength=10)).pvalue > 0.001


def test_win_stay_goes_round_one_order_with_the_missed_action_last():
    agent = WinStay(Task(actions=5, horizon=20), rng())
    taken = []
    for reward in [1, 1, 0] + [0] * 10:
        taken.append(agent.act(0, NOTHING))
        agent.learn(0, NOTHING, taken[-1], reward)
    assert taken[0] == taken[1] == taken[2] == taken[7]
    assert sorted(taken[3:8]) == [0, 1, 2, 3, 4]
    assert taken[8:13] == taken[3:8]
