"""The classification environments `hyperplane` and `moving-rbf`, against their definitions."""

import numpy as np
import pytest

from bench_simulated.hyperplane import Hyperplane
from bench_simulated.moving_rbf import MovingRBF
from support import rng, whole

WORLDS = [
    (Hyperplane, {}),
    (Hyperplane, {"features": 3, "actions": 3, "redraw_every": 21, "noise": 0.3, "speed": 0.1}),
    (MovingRBF, {}),
    (MovingRBF, {"features": 1, "actions": 2, "spread": 0.001, "speed": 0.1}),
]


def fitted(block, rows):
    return np.linalg.lstsq(block.contexts[rows], block.rewards[rows])[0]


def accuracy(block, weights, rows):
    return np.mean((block.contexts[rows] @ weights).argmax(1) == block.rewards[rows].argmax(1))


@pytest.mark.parametrize(("cls", "given"), WORLDS)
def test_draws_depend_on_neither_the_block_size_nor_the_horizon(cls, given):
    long = whole(cls(rng(), horizon=500, **given))
    for size in (1, 7, 50):
        short = whole(cls(rng(), horizon=100, **given), size)
        for key in ("contexts", "means", "rewards"):
            assert np.array_equal(getattr(short, key), getattr(long, key)[:100])


@pytest.mark.parametrize(("cls", "given"), WORLDS)
def test_contexts_have_a_norm_near_1_and_means_are_the_labels_chances(cls, given):
    block = whole(cls(rng(), **given))
    assert len(block.users) == 10_000
    assert set(block.contexts[:, -1]) == {0.5}
    assert (block.contexts**2).sum(axis=1).mean() == pytest.approx(1, abs=0.1)
    assert set(block.rewards.sum(axis=1)) == {1}
    assert block.means.sum(axis=1) == pytest.approx(1)
    bins = np.digitize(block.means, [0.01, 0.2, 0.5, 0.8, 0.99])
    for part in (bins == each for each in np.unique(bins)):
        gap = block.rewards[part].mean() - block.means[part].mean()
        assert abs(gap) < 2 / np.sqrt(part.sum())


@pytest.mark.parametrize("features", [2, 6])
def test_the_boundary_turns_by_speed_radians_a_step(features):
    block = whole(Hyperplane(rng(), actions=2, features=features, speed=2e-4, noise=0))
    normals = [fitted(block, slice(at, at + 1000))[:-1, 0] for at in (0, 4000, 8000)]
    first, *later = (normal / np.linalg.norm(normal) for normal in normals)
    assert np.arccos(np.array(later) @ first) == pytest.approx([0.8, 1.6], abs=0.12)


def test_without_rotation_the_boundary_is_linear_and_fixed_until_it_is_redrawn():
    block = whole(Hyperplane(rng(), speed=0, noise=0, redraw_every=5000))
    weights = fitted(block, slice(4000))
    assert accuracy(block, weights, slice(4900, 5000)) > 0.85
    assert accuracy(block, weights, slice(5000, 5100)) < 0.55


def test_noise_changes_only_the_labels():
    clean, noisy = (whole(Hyperplane(rng(), noise=noise)) for noise in (0, 0.3))
    assert np.array_equal(clean.contexts, noisy.contexts)
    assert noisy.means == pytest.approx(0.1 + 0.6 * clean.rewards)
    shifts = (noisy.rewards.argmax(axis=1) - clean.rewards.argmax(axis=1)) % 4
    assert np.bincount(shifts) / 10_000 == pytest.approx([0.7, 0.1, 0.1, 0.1], abs=0.015)


def test_centroids_bounce_and_the_means_follow_bayes_rule():
    world = MovingRBF(rng(), horizon=200, actions=3, features=2, centroids=2, speed=0.07)
    block, places, velocities = whole(world), world.starts.copy(), world.velocities.copy()
    assert np.linalg.norm(velocities, axis=1) == pytest.approx(0.07)
    points = block.contexts[:, :-1] * np.sqrt(2 * (1 / 3 + 0.2**2) / 0.75)
    for point, means in zip(points, block.means):
        densities = np.exp(-((point - places) ** 2).sum(axis=1) / (2 * 0.2**2)).reshape(2, 3)
        assert means == pytest.approx(densities.sum(axis=0) / densities.sum())
        places += velocities
        out = np.abs(places) > 1
        places[out], velocities[out] = 2 * np.sign(places[out]) - places[out], -velocities[out]


def test_no_linear_rule_fits_the_mixtures():
    block, rows = whole(MovingRBF(rng(), speed=0)), slice(None)
    assert accuracy(block, fitted(block, rows), rows) < block.means.max(axis=1).mean() - 0.2


def test_too_many_centroids_are_refused():
    with pytest.raises(ValueError, match=r"centroids: .* Lower one"):
        MovingRBF(rng(), centroids=10**9)
