"""`random-walk`, `markov`, `drifting-linear` and `piecewise-bernoulli` follow their definitions."""

import numpy as np
import pytest

from bench_simulated.drifting_linear import DriftingLinear
from bench_simulated.markov import Markov
from bench_simulated.piecewise import PiecewiseBernoulli
from bench_simulated.random_walk import Group, RandomWalk
from support import rng, whole


@pytest.mark.parametrize("cls", [RandomWalk, Markov])
def test_draws_do_not_depend_on_the_block_size(cls):
    small, large = (whole(cls(rng(), horizon=90, users=3, corruption=0.4), n) for n in (7, 1000))
    for key in ("users", "contexts", "means", "rewards"):
        assert np.array_equal(getattr(small, key), getattr(large, key))


def test_the_walk_moves_by_its_instability_and_its_bin_pays():
    walk = RandomWalk(rng(), actions=7, users=1, instability=0.1)
    block, omega = whole(walk), walk.probes()["hidden-walk/all"]
    inside = (omega[1:] > 0) & (omega[1:] < 1)
    assert np.abs(np.diff(omega)[inside]) == pytest.approx(0.1)
    assert (omega.min(), omega.max()) == (0, 1)
    assert np.mean(np.diff(omega)[inside] > 0) == pytest.approx(0.5, abs=0.03)
    assert np.array_equal(block.rewards.argmax(axis=1), np.digitize(omega, np.arange(1, 7) / 7))
    assert np.array_equal(block.contexts, block.rewards)


def test_groups_have_their_own_corruption_and_inherit_the_rest():
    groups = {"A": Group(users=1, corruption=0.0), "B": Group()}
    walk = RandomWalk(rng(), actions=4, users=2, corruption=0.6, groups=groups)
    block = whole(walk)
    truthful = (block.contexts == block.means).all(axis=1).reshape(-1, 3).mean(axis=0)
    assert walk.groups == ["A", "B", "B"]
    assert truthful == pytest.approx([1, 0.4 + 0.6 / 4, 0.4 + 0.6 / 4], abs=0.03)


def test_corruption_changes_only_the_contexts():
    clean, dirty = (whole(RandomWalk(rng(), corruption=rate)) for rate in (0, 1))
    assert np.array_equal(clean.rewards, dirty.rewards)
    assert not np.array_equal(clean.contexts, dirty.contexts)


def test_markov_follows_its_matrices():
    moves, means = [[0.9, 0.1], [0.3, 0.7]], [[0.8, 0.1, 0.5], [0.2, 0.6, 0.5]]
    chain = Markov(
        rng(), horizon=40_000, users=1, transitions=moves, means=means, centres=[[-1], [2]]
    )
    block = whole(chain)
    states = block.means.argmax(axis=1)
    for state, centre in enumerate((-1, 2)):
        here = states == state
        assert states[1:][here[:-1]].mean() == pytest.approx(moves[state][1], abs=0.01)
        assert block.rewards[here].mean(axis=0) == pytest.approx(means[state], abs=0.015)
        contexts = block.contexts[here]
        assert (contexts.mean(), contexts.std()) == pytest.approx((centre, 0.5), abs=0.015)


@pytest.mark.parametrize(
    "given", [{"transitions": [[0.5, 0.4], [0, 1]]}, {"states": 3, "means": [[1, 0], [0, 1]]}]
)
def test_markov_refuses_matrices_that_do_not_fit(given):
    with pytest.raises(ValueError, match=f"^{list(given)[-1]}: "):
        Markov(rng(), **given)


@pytest.mark.parametrize("drift", ["abrupt", "slow"])
def test_drifting_linear_has_the_published_paths(drift):
    block, steps = whole(DriftingLinear(rng(), drift=drift, actions=6), 700), np.arange(6000)
    angles = np.minimum(steps / 3000, 1) if drift == "slow" else np.repeat([0, 2, 1, 3, 3, 3], 1000)
    theta = np.column_stack([np.cos(angles * np.pi / 2), np.sin(angles * np.pi / 2)])
    assert block.means == pytest.approx((block.contexts * theta[:, None]).sum(axis=2))
    lengths = np.linalg.norm(block.contexts, axis=2)
    assert (lengths.max(), np.mean(lengths > 0.999999)) == pytest.approx(
        (1, 1 - np.pi / 4), abs=0.01
    )
    assert (block.rewards - block.means).std() == pytest.approx(1, abs=0.03)


def test_random_breaks_and_means_depend_on_the_seed():
    first, again, other = (
        whole(PiecewiseBernoulli(rng(s), changes=6, actions=4)) for s in (0, 0, 1)
    )
    assert np.diff(first.means, axis=0).any(axis=1).sum() == 6
    assert np.array_equal(first.means, again.means)
    assert not np.array_equal(first.means, other.means)


@pytest.mark.parametrize(
    "given",
    [
        {"breaks": [9, 3]},
        {"breaks": [5000]},
        {"breaks": [9], "means": [[0.5]]},
        {"means": [[1], [0, 1]]},
    ],
)
def test_piecewise_refuses_what_does_not_fit(given):
    with pytest.raises(ValueError, match=f"^{list(given)[-1]}: "):
        PiecewiseBernoulli(rng(), **given)
