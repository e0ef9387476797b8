import math

import numpy as np

from bench_core import Floats, compiled


@compiled(boundscheck=False)
class Weights:
    """Numbers that climb the likelihood of the feedback by AdaGrad, between two bounds."""

    def __init__(self, size: int, start: float, rate: float, low: float, high: float) -> None:
        self.values, self.squares = np.full(size, float(start)), np.ones(size)
        self.rate, self.low, self.high = float(rate), float(low), float(high)

    def climb(self, index: int, slope: float) -> None:
        self.squares[index] += slope * slope
        value = self.values[index] + self.rate * slope / math.sqrt(self.squares[index])
        self.values[index] = min(max(value, self.low), self.high)


@compiled(boundscheck=False)
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(first.size):
        total += first[index] * second[index]
    return total
