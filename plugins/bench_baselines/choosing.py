"""Random choices that come out the same compiled and interpreted."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bench_core import compiled


@compiled
def below(count: int, rng: Generator) -> int:
    """A uniform integer in `range(count)`."""
    return int(rng.random() * count)


@compiled
def best_of(scores: NDArray[np.float64], rng: Generator) -> int:
    """The index of the highest score, with ties broken at random."""
    best, first, ties = -np.inf, 0, 0
    for index in range(scores.size):
        if scores[index] > best:
            best, first, ties = scores[index], index, 1
        elif scores[index] == best:
            ties += 1
    if ties == 1:
        return first
    skip = below(ties, rng)
    for index in range(first, scores.size):
        if scores[index] == best:
            if skip == 0:
                return index
            skip -= 1
    raise ValueError("every score is NaN")


@compiled
def draw(chances: NDArray[np.float64], rng: Generator) -> int:
    """An index, by chances that sum to 1."""
    left, last = rng.random(), 0
    for index in range(chances.size):
        if chances[index] > 0:
            left, last = left - chances[index], index
            if left < 0:
                break
    return last
