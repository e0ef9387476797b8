"""Random choices that come out the same compiled and interpreted."""

import numpy as np
from numpy.random import Generator

from bench_core import Floats, compiled


@compiled
def below(count: int, rng: Generator) -> int:
    """A uniform integer in `range(count)`."""
    return int(rng.random() * count)


@compiled
def best_of(scores: Floats, rng: Generator) -> int:
    """The index of the highest score, with ties broken at random."""
    best, second, first = -np.inf, -np.inf, 0
    for index in range(scores.size):  # with no branch, which the processor would often misjudge
        score = scores[index] if scores[index] > -np.inf else -np.inf
        first = index if score > best else first
        best, second = max(best, score), max(second, min(best, score))
    if best > second:
        return first
    ties = 0
    for index in range(scores.size):
        ties += scores[index] == best
    skip = below(ties, rng)
    for index in range(first, scores.size):
        if scores[index] == best:
            if skip == 0:
                return index
            skip -= 1
    raise ValueError("every score is NaN")


@compiled
def draw(chances: Floats, rng: Generator) -> int:
    """An index, by chances that sum to 1."""
    left, last = rng.random(), 0
    for index in range(chances.size):
        if chances[index] > 0:
            left, last = left - chances[index], index
            if left < 0:
                break
    return last
