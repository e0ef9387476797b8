"""Gradient ascent with AdaGrad's step sizes (Duchi, Hazan and Singer, 2011)."""

import math

import numpy as np

from bench_core import compiled


@compiled(boundscheck=False)
class AdaGrad:
    """Holds `size` weights, each of which stays between `low` and `high`.

    A step with the gradient g adds rate · g / √(1 + Σg²), where the sum is over that weight's
    gradients so far.
    """

    def __init__(self, size: int, start: float, rate: float, low: float, high: float) -> None:
        self.values, self.squares = np.full(size, float(start)), np.ones(size)
        self.rate, self.low, self.high = float(rate), float(low), float(high)

    def ascend(self, index: int, gradient: float) -> None:
        self.squares[index] += gradient * gradient
        value = self.values[index] + self.rate * gradient / math.sqrt(self.squares[index])
        self.values[index] = min(max(value, self.low), self.high)
