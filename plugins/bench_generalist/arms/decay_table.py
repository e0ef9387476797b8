"""Exponential decay from lookup tables, since calling exp for every rate would be slow."""

import numpy as np

from bench_core import Floats, compiled

_BASE = 128
LONGEST = _BASE**3 - 1  # steps; any longer time counts as this


@compiled(boundscheck=False)
class DecayTable:
    """Computes exp(−rate × steps) quickly for several fixed rates, from lookup tables.

    The result is a product of three entries, one for each digit of `steps` in base 128.
    """

    def __init__(self, rates: Floats) -> None:
        steps = np.outer(_BASE ** np.arange(3), np.arange(_BASE))
        self.tables = np.exp(-np.minimum(steps[..., None] * rates, 40))
        self.values = np.zeros(len(rates))

    def after(self, steps: int) -> Floats:
        """Returns exp(−rate × steps) for each rate, in an array that the next call overwrites."""
        steps, tables, values = min(steps, LONGEST), self.tables, self.values
        low, middle, high = steps % _BASE, steps // _BASE % _BASE, steps // _BASE**2
        for i in range(values.size):
            values[i] = tables[0, low, i] * tables[1, middle, i] * tables[2, high, i]
        return values
