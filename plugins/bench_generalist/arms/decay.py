import numpy as np

from bench_core import Floats, compiled

_SPAN = 128
LONGEST = _SPAN**3 - 1  # steps; any longer time counts as this


@compiled(boundscheck=False)
class Decay:
    """exp(−rate × steps) for several rates, from three small tables, since exp is slow."""

    def __init__(self, rates: Floats) -> None:
        steps = np.outer(_SPAN ** np.arange(3), np.arange(_SPAN))
        self.tables = np.exp(-np.minimum(steps[..., None] * rates, 40))
        self.values = np.zeros(len(rates))

    def after(self, steps: int) -> Floats:
        steps, tables, values = min(steps, LONGEST), self.tables, self.values
        low, middle, high = steps % _SPAN, steps // _SPAN % _SPAN, steps // _SPAN**2
        for i in range(values.size):
            values[i] = tables[0, low, i] * tables[1, middle, i] * tables[2, high, i]
        return values
