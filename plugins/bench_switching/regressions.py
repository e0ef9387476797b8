"""Ridge regressions that forget.

They keep V − λI and factor it afresh, since updating an inverse would let it blow up in a
direction that the contexts have left.
"""

import math

import numpy as np

from bench_core import compiled
from bench_switching.parameters import Floats, flushed, room


@compiled(boundscheck=False)
class Regressions:
    """One for each action, or just one. Matrices use their lower triangles.

    With `squared`, variances use Ṽ too, which fades by the square of the discount.
    """

    def __init__(self, models: int, features: int, ridge: float, squared: bool) -> None:
        self.features, self.ridge, self.squared = features, float(ridge), squared
        self.gram = room("actions × features²", models, features, features)
        self.gram2, self.factor = np.zeros_like(self.gram), np.zeros_like(self.gram)
        self.moment, self.solution = np.zeros((models, features)), np.zeros(features)
        # Fading is noted here, and only applied to the sums when they next change.
        self.faded, self.stale = np.ones(models), np.ones(models, np.bool_)

    def fade(self, discount: float) -> None:
        for model in range(self.faded.size):
            self.faded[model] = flushed(self.faded[model] * discount)
            self.stale[model] |= discount < 1

    def add(self, model: int, x: Floats, reward: float, weight: float) -> None:
        gram, gram2, faded = self.gram[model], self.gram2[model], self.faded[model]
        for i in range(self.features):
            self.moment[model, i] = flushed(faded * self.moment[model, i]) + weight * reward * x[i]
            for j in range(i + 1):
                gram[i, j] = flushed(faded * gram[i, j]) + weight * x[i] * x[j]
                if self.squared:
                    gram2[i, j] = flushed(faded * faded * gram2[i, j]) + weight * x[i] * x[j]
        self.faded[model], self.stale[model] = 1.0, True

    def clear(self) -> None:
        self.faded[:], self.stale[:] = 0.0, True

    def estimate(self, model: int, x: Floats) -> tuple[float, float]:
        """xᵀθ̂, and the root of xᵀV⁻¹x or of xᵀV⁻¹ṼV⁻¹x."""
        if self.stale[model]:
            self.refactor(model)
        z, gram2, faded = self.solved(model, x), self.gram2[model], self.faded[model]
        mean = variance = 0.0
        for i in range(self.features):
            mean += z[i] * self.moment[model, i]
            weighted = x[i]
            if self.squared:
                weighted = gram2[i, i] * z[i]
                for j in range(i):
                    weighted += 2 * gram2[i, j] * z[j]
                weighted = faded * faded * weighted + self.ridge * z[i]
            variance += weighted * z[i]
        return faded * mean, math.sqrt(max(variance, 0.0))

    def refactor(self, model: int) -> None:
        """Cholesky's factor of V. Its diagonal holds the reciprocals."""
        factor, gram, faded = self.factor[model], self.gram[model], self.faded[model]
        for j in range(self.features):
            for i in range(j, self.features):
                entry = faded * gram[i, j]
                for k in range(j):
                    entry -= factor[i, k] * factor[j, k]
                if i > j:
                    factor[i, j] = entry * factor[j, j]
                else:  # only rounding could bring a pivot below λ
                    factor[j, j] = 1 / math.sqrt(max(entry, 0.0) + self.ridge)
        self.stale[model] = False

    def solved(self, model: int, x: Floats) -> Floats:
        """V⁻¹x."""
        factor, z = self.factor[model], self.solution
        for i in range(self.features):
            entry = x[i]
            for k in range(i):
                entry -= factor[i, k] * z[k]
            z[i] = entry * factor[i, i]
        for i in range(self.features - 1, -1, -1):
            entry = z[i] = z[i] * factor[i, i]
            for k in range(i):
                z[k] -= factor[i, k] * entry
        return z
