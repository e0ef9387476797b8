"""Each part on a world of its own, where what can be had is known."""

import numpy as np
import pytest

import bench_core
from bench_belief import Belief
from bench_belief.hazard_rates import Hazards, band_of
from bench_belief.next_state_model import Destinations
from bench_core import Task
from support import Scripted, play, rng


def late_misses(labels, contexts=None, users=None, **given):
    """The share of misses in the second half."""
    world = Scripted(np.eye(labels.max() + 1)[labels], contexts, users)
    return (play(world, Belief(world.task, rng(), **given)) != labels)[len(labels) // 2 :].mean()


def lingering(steps, chance, seed=0):
    """How many changes there have been by each step."""
    return np.cumsum(rng(seed).random(steps) < chance)


def test_a_learned_cycle_costs_one_miss_a_change():
    changes = lingering(20_000, 0.05)
    assert late_misses(changes * 3 % 7) == pytest.approx(0.05, rel=0.1)


def test_the_previous_state_tells_the_way_on_a_line():
    labels = np.abs(lingering(20_000, 0.05) % 14 - 7)  # up and down, never turning midway
    assert late_misses(labels) < 0.06 < late_misses(labels, durations=False)


def test_each_users_context_is_trusted_as_far_as_it_has_earned():
    labels, users = rng().integers(5, size=8000), np.arange(8000) % 2
    shown = np.where(users == 0, labels, rng(1).integers(5, size=8000))
    world = Scripted(np.eye(5)[labels], np.eye(5)[shown], users)
    actions = play(world, agent := Belief(world.task, rng()))
    assert (actions != labels)[2000::2].mean() < 0.01
    assert agent.watch(0)[0] > 1 > 0.2 > agent.watch(1)[0]


def test_users_who_change_together_warn_each_other():
    labels = np.repeat(rng(1).integers(6, size=400)[lingering(3000, 0.05)], 10)
    users = np.arange(len(labels)) % 10
    assert late_misses(labels, users=users) < 0.7 * late_misses(labels, users=users, crowd=False)


def test_with_noisy_rewards_it_beats_every_combine_variant_at_every_corruption():
    variants = [
        {"use": f"combine-{x}", "grid": {"common": [False, True]}} for x in ("ucb", "softmax")
    ]
    world = {"use": "markov", "grid": {"corruption": [0, 0.5, 1]}}
    runs = bench_core.run({"environments": [world], "agents": ["belief", *variants]}).runs
    means = runs.query("metric == 'dynamic-regret'").pivot_table("value", "corruption", "agent")
    assert means.idxmin(axis=1).tolist() == ["belief"] * 3


def test_hazards_settle_at_each_users_and_each_ages_own_rate():
    hazards, draws = Hazards(Task(actions=2, users=2, horizon=1), 0.03, 2.0, 0.7), rng()
    rates = {(0, 0): 0.5, (0, 5): 0.02, (1, 0): 0.1, (1, 5): 0.1}
    for _ in range(8000):
        for (user, band), rate in rates.items():
            hazards.learn(user, 0, band, draws.random() < rate, 1.0)
    found = [hazards.rate(user, 0, band) for user, band in rates]
    assert found == pytest.approx(list(rates.values()), rel=0.2)
    assert [band_of(age) for age in (1, 2, 3, 4, 5, 10**6)] == [0, 1, 2, 2, 3, 11]


def test_destinations_share_out_exactly_what_they_are_given():
    destinations, draws, row = Destinations(Task(actions=5, users=2, horizon=1)), rng(), np.zeros(5)
    for _ in range(300):
        state, to = draws.permutation(5)[:2]
        user, back = draws.integers(2), draws.integers(5)
        destinations.learn(user, state, to, back, 0)
        destinations.fill(row, 0.3, user, state, back, 0)
        assert np.delete(row, state).sum() == pytest.approx(0.3)
