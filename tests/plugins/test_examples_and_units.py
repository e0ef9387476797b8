"""The docstrings' worked examples, and what the agents promise of rewards' units and tails."""

import doctest
import importlib
import pkgutil

import numpy as np
import pytest

from bench_core.components.registry import registry
from support import ROOT, Scripted, play, rng

AGENTS = {name: offer.cls for name, offer in registry().offers["agent"].items()}
GAUSSIAN = [name for name, cls in AGENTS.items() if cls.__module__.startswith("bench_gaussian")]
LINEAR = [name for name, cls in AGENTS.items() if cls.__module__.startswith("bench_linear")]
MODULES = [each.name for each in pkgutil.walk_packages([str(ROOT / "plugins")])]


def test_the_worked_examples_hold():
    results = [doctest.testmod(importlib.import_module(name)) for name in MODULES]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted > 0 for result in results) >= 15


def switching(noise):
    means = np.repeat([[1, 0, 0.3], [0, 0.3, 1]], 1500, axis=0)
    return means, means + noise[:, None]


@pytest.mark.parametrize("name", GAUSSIAN)
def test_a_gaussian_agent_plays_alike_in_other_units(name):
    means, rewards = switching(rng(1).normal(0, 0.5, 3000))
    worlds = [Scripted(means, rewards=r, kind="real") for r in (rewards, 100 * rewards + 5000)]
    plain, scaled = (play(world, AGENTS[name](world.task, rng())) for world in worlds)
    assert plain.tolist() == scaled.tolist()


@pytest.mark.parametrize("name", GAUSSIAN)
def test_wild_rewards_do_not_derail_a_gaussian_agent(name):
    means, rewards = switching(0.3 * rng(1).standard_t(1.5, 3000))
    world = Scripted(means, rewards=rewards, kind="real")
    assert (play(world, AGENTS[name](world.task, rng()))[300:1500] == 0).mean() > 0.75


@pytest.mark.parametrize("name", LINEAR)
def test_a_linear_agents_defaults_suit_a_shared_context_and_rewards_of_0_and_1(name):
    labels = rng().integers(3, size=4000)
    world = Scripted(np.eye(3)[labels], np.eye(3)[labels] + rng(1).normal(0, 0.1, (4000, 3)))
    right = (play(world, AGENTS[name](world.task, rng())) == labels).sum()
    # The released default of sw-linucb explores more, and is kept for the sake of its figures.
    assert right == 2750 if name == "sw-linucb" else right > 2800
