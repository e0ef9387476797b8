"""Builds the arrays that environments return: one-hot rows, rewards and transition shares."""

import numpy as np
from numpy.random import Generator

from bench_core import Floats, Integers, compiled, kernel


def one_hot(indices: Integers, width: int) -> Floats:
    rows = np.zeros((len(indices), width))
    rows.reshape(-1)[np.arange(0, rows.size, width) + indices] = 1
    return rows


def bernoulli(means: Floats, rng: Generator) -> Floats:
    """One uniform draw serves a row's actions. An agent sees only one of them, so its rewards
    have the same law as with separate draws."""
    return _paid(means, rng.random(len(means)))


@kernel
@compiled(boundscheck=False)
def _paid(means: Floats, draws: Floats) -> Floats:
    rewards = np.empty(means.shape)
    for row in range(means.shape[0]):
        draw = draws[row]
        for action in range(means.shape[1]):
            rewards[row, action] = 1.0 if draw < means[row, action] else 0.0
    return rewards


def change_shares(weights: Floats) -> Floats:
    """The form of every "transitions" probe: where a change from each row's state leads."""
    if weights.shape[-1] > 1000:  # too large for a probe
        return np.empty(0)
    moves = weights * (1 - np.eye(weights.shape[-1]))
    shares: Floats = moves / np.maximum(moves.sum(axis=-1, keepdims=True), 1e-300)
    return shares
