"""Random choices of an action that give the same result compiled and interpreted."""

import numpy as np
from numpy.random import Generator

from bench_core import Booleans, Floats, compiled


@compiled
def below(count: int, rng: Generator) -> int:
    """Draw an integer uniformly from `range(count)`."""
    return int(rng.random() * count)


@compiled
def random_action(count: int, rng: Generator, available: Booleans | None = None) -> int:
    """Draw uniformly from those of the `count` actions that are available."""
    if available is None:
        return below(count, rng)
    candidates = 0
    for action in range(count):
        if available[action]:
            candidates += 1
    skip = below(candidates, rng)
    for action in range(count):
        if available[action]:
            if skip == 0:
                return action
            skip -= 1
    raise ValueError("no action is available")


@compiled
def best_of(scores: Floats, rng: Generator, available: Booleans | None = None) -> int:
    """Return the available action with the highest score, breaking ties at random.

    A score of NaN never wins. A random number is drawn only if there is a tie.
    """
    best, second, first = -np.inf, -np.inf, 0
    # Conditional expressions compile to code without branches, which would often be mispredicted.
    for action in range(scores.size):
        score = scores[action] if scores[action] > -np.inf else -np.inf
        if available is not None:
            score = score if available[action] else -np.inf
        first = action if score > best else first
        best, second = max(best, score), max(second, min(best, score))
    if best > second:
        return first

    ties = 0
    for action in range(scores.size):
        ties += scores[action] == best and is_available(action, available)
    skip = below(ties, rng)
    for action in range(first, scores.size):
        if scores[action] == best and is_available(action, available):
            if skip == 0:
                return action
            skip -= 1
    raise ValueError("every score is NaN")


@compiled
def is_available(action: int, available: Booleans | None) -> bool:
    """Whether the mask allows an action. Without a mask, every action is allowed."""
    if available is None:
        return True
    return bool(available[action])


@compiled
def draw(chances: Floats, rng: Generator) -> int:
    """Draw an index with the given probabilities, which must sum to 1."""
    left, last = rng.random(), 0
    for index in range(chances.size):
        if chances[index] > 0:
            left, last = left - chances[index], index
            if left < 0:
                break
    return last
