"""Arithmetic on short vectors, as loops, which are faster than NumPy's calls at this size."""

from bench_core import Floats, compiled


@compiled(boundscheck=False)
def dot(first: Floats, second: Floats) -> float:
    """Returns the inner product of two vectors of the same length."""
    total = 0.0
    for index in range(first.size):
        total += first[index] * second[index]
    return total


@compiled(boundscheck=False)
def normalise(weights: Floats) -> None:
    """Scales the weights in place, so that they sum to 1."""
    total = 0.0
    for weight in weights:
        total += weight
    for index in range(weights.size):
        weights[index] *= 1 / total
