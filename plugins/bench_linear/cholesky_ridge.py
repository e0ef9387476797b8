"""Ridge regressions that forget.

They keep V − λI and factor it afresh, since updating an inverse would let it blow up in a
direction that the contexts have left. Once a sum of squares dwarfs λ, as with Unix times for
features, that model goes over to twice the precision, which is as accurate as a QR solver.
"""

import math

import numpy as np

from bench_baselines.parameters import flushed
from bench_core import Floats, compiled
from bench_linear.double_double import accumulate, cholesky, quadratic

_PLAIN_RANGE = 1e8  # beside a sum this much larger, a number keeps half of its 16 digits
_WIDE_RANGE = 1e30  # and beside this, two of its 32


@compiled(boundscheck=False)
class CholeskyRidge:
    """One for each action, or just one: θ̂ = V⁻¹b, with V = λI + Σwxxᵀ and b = Σwrx.

    To discount, `fade` before each `add`. To restart, `clear`. For a window, `remove` the oldest
    row, and once `worn` is set, `clear` and add the rows that are left.

    With `squared`, widths use Ṽ too, which fades by the square of the discount.
    """

    def __init__(self, models: int, features: int, ridge: float, squared: bool) -> None:
        self.features, self.ridge, self.squared = features, float(ridge), squared
        # Matrices use their lower triangles. Under V − λI, `gram` has b as one more row.
        self.gram2 = np.zeros((models, features, features))
        self.gram = np.zeros((models, features + 1, features))
        self.factor = np.zeros(self.gram.shape)
        self.row, self.solution = np.zeros(features + 1), np.zeros(features)
        # Fading is noted here, and only applied to the sums when they next change.
        self.faded, self.stale = np.ones(models), np.ones(models, np.bool_)
        # A wide model keeps the next 16 digits of each sum too.
        self.wide = np.zeros(models, np.bool_)
        self.low, self.low2 = np.zeros(self.gram.shape), np.zeros(self.gram2.shape)
        self.factor_low = np.zeros((features + 1, features))
        self.peak, self.worn = np.zeros((models, features)), False

    def fade(self, discount: float) -> None:
        for model in range(self.faded.size):
            self.faded[model] = flushed(self.faded[model] * discount)
            self.stale[model] |= discount < 1

    def add(self, model: int, x: Floats, reward: float, weight: float) -> None:
        gram, gram2, faded = self.gram[model], self.gram2[model], self.faded[model]
        for i in range(self.features):
            if faded * gram[i, i] + weight * x[i] * x[i] > _PLAIN_RANGE * self.ridge:
                self.wide[model] = True
        if self.wide[model]:
            self._add_wide(model, x, reward, weight)
        else:
            moment = gram[self.features]
            for i in range(self.features):
                moment[i] = flushed(faded * moment[i]) + weight * reward * x[i]
                for j in range(i + 1):
                    gram[i, j] = flushed(faded * gram[i, j]) + weight * x[i] * x[j]
                    if self.squared:
                        gram2[i, j] = flushed(faded * faded * gram2[i, j]) + weight * x[i] * x[j]
        self.faded[model], self.stale[model] = 1.0, True

    def remove(self, model: int, x: Floats, reward: float) -> None:
        """Take out a row that has weight 1. Its rounding stays, and may swamp what is left."""
        gram, peak = self.gram[model], self.peak[model]
        for i in range(self.features):
            peak[i] = max(peak[i], gram[i, i])
        self.add(model, x, reward, -1.0)
        for i in range(self.features):
            self.worn |= peak[i] > _PLAIN_RANGE * (gram[i, i] + self.ridge)

    def clear(self) -> None:
        for model in range(self.faded.size):
            if self.wide[model]:
                self.low[model], self.low2[model] = 0.0, 0.0
        self.faded[:], self.stale[:], self.wide[:] = 0.0, True, False
        self.peak[:], self.worn = 0.0, False

    def estimate(self, model: int, x: Floats) -> tuple[float, float]:
        """xᵀθ̂, and the root of xᵀV⁻¹x or of xᵀV⁻¹ṼV⁻¹x."""
        if self.wide[model]:
            return self._estimate_wide(model, x)
        if self.stale[model]:
            self._refactor(model)
        self._solve_lower(model, x)
        z, gram2, faded = self._solve_upper(model), self.gram2[model], self.faded[model]
        mean = variance = 0.0
        for i in range(self.features):
            mean += z[i] * self.gram[model, self.features, i]
            weighted = x[i]
            if self.squared:
                weighted = gram2[i, i] * z[i]
                for j in range(i):
                    weighted += 2 * gram2[i, j] * z[j]
                weighted = faded * faded * weighted + self.ridge * z[i]
            variance += weighted * z[i]
        return faded * mean, math.sqrt(max(variance, 0.0))

    def project(self, model: int, x: Floats, normals: Floats) -> float:
        """After `estimate`: xᵀ(θ̃ − θ̂), for the θ̃ ~ N(θ̂, V⁻¹) that standard normal draws give."""
        y, total = self._solve_lower(model, x), 0.0
        for i in range(self.features):
            total += y[i] * normals[i]
        return total

    def _refactor(self, model: int) -> None:
        """L, Cholesky's factor of V. Its diagonal holds the reciprocals."""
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

    def _solve_lower(self, model: int, x: Floats) -> Floats:
        """L⁻¹x, in `solution`."""
        factor, z = self.factor[model], self.solution
        for i in range(self.features):
            entry = x[i]
            for k in range(i):
                entry -= factor[i, k] * z[k]
            z[i] = entry * factor[i, i]
        return z

    def _solve_upper(self, model: int) -> Floats:
        """Turn `solution` from L⁻¹x into V⁻¹x."""
        factor, z = self.factor[model], self.solution
        for i in range(self.features - 1, -1, -1):
            entry = z[i] = z[i] * factor[i, i]
            for k in range(i):
                z[k] -= factor[i, k] * entry
        return z

    def _add_wide(self, model: int, x: Floats, reward: float, weight: float) -> None:
        row, faded = self.row, self.faded[model]
        for i in range(self.features):
            row[i] = x[i]
        row[self.features] = reward
        accumulate(self.gram[model], self.low[model], faded, row, weight)
        if self.squared:
            accumulate(self.gram2[model], self.low2[model], faded * faded, row, weight)

    def _estimate_wide(self, model: int, x: Floats) -> tuple[float, float]:
        """L is rounded to doubles, so this takes only products in which little cancels."""
        factor, faded = self.factor[model], self.faded[model]
        if self.stale[model]:
            cholesky(self.gram[model], self.low[model], faded, self.ridge, factor, self.factor_low)
            self._check_precision(model)
            self.stale[model] = False
        y = self._solve_lower(model, x)
        mean = 0.0
        for i in range(self.features):
            mean += y[i] * factor[self.features, i]
        if not self.squared:
            return mean, math.sqrt(_squared_length(y))
        z = self._solve_upper(model)
        seen = faded * faded * quadratic(self.gram2[model], self.low2[model], z)
        return mean, math.sqrt(max(seen, 0.0) + self.ridge * _squared_length(z))

    def _check_precision(self, model: int) -> None:
        """Vᵢᵢ(V⁻¹)ᵢᵢ is a feature's sum of squares, over the part that the others leave open."""
        for i in range(self.features):
            squares = self.faded[model] * self.gram[model, i, i]
            if squares < _WIDE_RANGE * self.ridge:  # (V⁻¹)ᵢᵢ is at most 1/λ
                continue
            self.row[:] = 0.0
            self.row[i] = 1.0
            if not squares * _squared_length(self._solve_lower(model, self.row)) < _WIDE_RANGE:
                raise ValueError(
                    "the features are too large for the precision of a linear model. "
                    "Centre and scale them, or raise ridge"
                )


@compiled(boundscheck=False)
def _squared_length(vector: Floats) -> float:
    total = 0.0
    for i in range(vector.size):
        total += vector[i] * vector[i]
    return total
