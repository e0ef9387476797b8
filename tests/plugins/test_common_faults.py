"""Faults that other libraries have had, ruled out for every agent that they could touch."""

import numpy as np
import pytest
from scipy import stats

import bench_core
from bench_core import Task
from bench_core.components.registry import registry
from support import Scripted, play, rng

AGENTS = {
    name: offer.cls for name, offer in registry().offers["agent"].items() if not offer.cls.told
}
LINEAR = ["linucb", "lints", "d-linucb", "sw-linucb"]


def test_discounting_reaches_the_actions_that_are_not_played():
    for name in ("discounted-ucb", "discounted-thompson"):
        agent = AGENTS[name](Task(actions=2, horizon=4), rng(), discount=0.5)
        for action in (0, 1, 1, 1):
            agent.learn(0, None, action, 1.0)
        assert agent.pulls[0].tolist() == [0.125, 1.75]


@pytest.mark.parametrize("name", ["ucb", "klucb", "recency-ucb", "sw-ucb", "discounted-ucb"])
def test_a_neglected_actions_bonus_grows_until_it_is_played(name):
    world = Scripted([[0.6, 0.4]] * 3000, kind="bounded")
    assert play(world, AGENTS[name](world.task, rng()))[1000:].any()


@pytest.mark.parametrize("name", AGENTS)
def test_the_first_choice_among_equal_actions_is_uniform(name):
    task = Task(actions=10, features=2, horizon=100)
    first = [AGENTS[name](task, rng(seed)).act(0, np.ones(2)) for seed in range(600)]
    assert stats.chisquare(np.bincount(first, minlength=10)).pvalue > 0.001


@pytest.mark.parametrize("name", ["exp3s", "m-klucb", "cusum-klucb", "glr-klucb"])
def test_full_exploration_plays_every_action_equally_the_last_too(name):
    world = Scripted([[1, 0, 0, 0]] * 20_000)
    actions = play(world, AGENTS[name](world.task, rng(), exploration=1.0))
    assert np.bincount(actions) / 20_000 == pytest.approx(0.25, abs=0.012)


def size(thing):
    parts = vars(thing).values() if hasattr(thing, "__dict__") else ()
    return thing.nbytes if isinstance(thing, np.ndarray) else sum(map(size, parts))


# A test of every split keeps a sum for every few rewards of each action; BOB's windows go as √T.
GROWING = ("glr", "qcd", "adr", "dal", "bob")


@pytest.mark.parametrize("name", AGENTS)
def test_memory_is_flat_in_the_horizon_or_grows_as_documented(name):
    sizes = []
    for steps in (500, 5000):
        world = Scripted(np.eye(3)[rng().integers(3, size=steps)], rng().random((steps, 2)))
        agent = AGENTS[name](world.task, rng(), **{"window": 50} if "sw-" in name else {})
        play(world, agent)
        sizes.append(size(agent))
    if any(part in name for part in GROWING):
        assert 0 < sizes[1] - sizes[0] <= 4 * 4500 * 3
    elif "ptw" in name:  # four more levels of a binary tree, each with 2 × 3 + 4 numbers
        assert sizes[1] - sizes[0] == 4 * 10 * 8
    else:  # master, too, has a few more levels
        assert sizes[1] - sizes[0] <= (300 if name == "master" else 0)


def test_agents_for_0_or_1_are_refused_gaussian_rewards_before_the_run():
    agents = ["thompson", "discounted-thompson", "klucb", "exp3s", "glr-klucb"]
    manifest = bench_core.run({"environments": ["drifting-linear"], "agents": agents}).manifest
    reasons = ["needs rewards of 0 or 1"] * 2 + ["needs rewards from 0 to 1"] * 3
    assert [skip["reason"] for skip in manifest["skips"]] == reasons
    assert manifest["runs_computed"] == 0


@pytest.mark.parametrize("name", LINEAR)
def test_huge_nearly_collinear_contexts_leave_scores_finite_and_still_teach(name):
    draws = rng()
    labels = draws.integers(2, size=20_000)
    contexts = 1000 + draws.normal(0, 1e-3, (20_000, 5))
    contexts[:, 0] += 2 * labels - 1
    world = Scripted(np.eye(2)[labels], contexts)
    agent = AGENTS[name](world.task, rng())
    assert (play(world, agent) == labels)[-5000:].mean() > 0.9
    assert np.isfinite(agent.scores).all()


@pytest.mark.parametrize("given", [{"discount": 0.98}, {"window": 50}])
def test_forgetting_with_a_feature_that_is_always_0_leaves_scores_finite(given):
    contexts = rng().random((100_000, 3)) * [1, 1, 0]
    world = Scripted(np.eye(2)[contexts.argmax(axis=1)], contexts)
    agent = AGENTS["d-linucb" if "discount" in given else "sw-linucb"](world.task, rng(), **given)
    play(world, agent)
    agent.act(0, np.ones(3))
    assert (np.abs(agent.scores) < 100).all()


@pytest.mark.parametrize("name", [*LINEAR, "refereed", "combine-ucb", "combine-softmax", "corral"])
def test_a_singular_start_is_refused_by_name(name):
    with pytest.raises(bench_core.InputError, match=r"\.ridge: must be above 0"):
        bench_core.run({"environments": ["markov"], "agents": [{"use": name, "ridge": 0}]})
