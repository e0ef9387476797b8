"""Choices under a mask of available actions."""

import numpy as np

from bench_baselines import below, best_of, random_action


def test_ties_are_broken_among_the_available_actions_only():
    rng, mask = np.random.default_rng(0), np.array([False, True, False, True, True])
    scores = np.array([9.0, 2.0, 2.0, 1.0, 2.0])
    assert {best_of(scores, rng, mask) for _ in range(50)} == {1, 4}
    assert scores.tolist() == [9, 2, 2, 1, 2]
    assert {best_of(np.full(5, -np.inf), rng, mask) for _ in range(50)} == {1, 3, 4}
    assert {random_action(5, rng, mask) for _ in range(50)} == {1, 3, 4}


def test_a_mask_that_allows_everything_changes_no_draw():
    masked, plain = np.random.default_rng(0), np.random.default_rng(0)
    everything = np.ones(4, bool)
    for scores in np.random.default_rng(1).integers(3, size=(50, 4)).astype(float):
        assert best_of(scores, masked, everything) == best_of(scores, plain)
        assert random_action(4, masked, everything) == below(4, plain)
