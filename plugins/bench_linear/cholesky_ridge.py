"""Ridge regression by Cholesky factorisation: the model of the linear agents that forget."""

import math

import numpy as np

from bench_baselines.parameters import flushed
from bench_baselines.ridge import TOO_LARGE
from bench_core import Floats, compiled
from bench_linear.double_double import accumulate, cholesky, quadratic_form

_DOUBLE_RANGE = 1e8  # beside a sum this many times larger, a number keeps 8 of its 16 digits
_EXTENDED_RANGE = 1e30  # and beside this, a number in extended precision keeps 2 of its 32


@compiled(boundscheck=False)
class CholeskyRidge:
    """Several weighted ridge regressions that can forget, by a discount, a window or a restart.

    For contexts x, rewards r, weights w and the ridge penalty λ, each has the estimate θ̂ = V⁻¹b,
    with V = λI + Σwxxᵀ and b = Σwrx.

    To discount, call `fade` before each `add`. To restart, call `clear`. For a sliding window,
    `remove` the oldest row. Once rounding errors have built up, that sets `worn`. Then call `clear`
    and add the remaining rows again.

    It keeps the sums, and factorises V afresh after they change. The faster `RecursiveRidge` of
    `bench_baselines` does not serve here. That class updates V⁻¹, which under discounting grows
    without bound in any direction that the contexts have left.

    Once a sum of squares dwarfs λ, as when a feature is a Unix time, that regression switches to
    extended precision, with 32 digits. It is then as accurate as a QR solver.

    Args:
        models: The number of regressions.
        features: The length of x.
        ridge: λ.
        squared: Also keep D-LinUCB's Ṽ = λI + Σw²xxᵀ, and use it in the widths.
    """

    def __init__(self, models: int, features: int, ridge: float, squared: bool) -> None:
        self.features, self.ridge, self.squared = features, float(ridge), squared
        # Only lower triangles are used. `gram` holds V − λI, with b as a further row, and
        # `squared_gram` holds Ṽ − λI.
        self.squared_gram = np.zeros((models, features, features))
        self.gram = np.zeros((models, features + 1, features))
        self.factor = np.zeros(self.gram.shape)
        self.row, self.solution = np.zeros(features + 1), np.zeros(features)
        self.decay = np.ones(models)  # the discount that is still to be applied to the sums
        self.stale = np.ones(models, np.bool_)  # whether `factor` is out of date
        # In extended precision, the arrays named `low` hold the next 16 digits of each number.
        self.extended = np.zeros(models, np.bool_)
        self.gram_low = np.zeros(self.gram.shape)
        self.squared_gram_low = np.zeros(self.squared_gram.shape)
        self.factor_low = np.zeros((features + 1, features))
        self.peak = np.zeros((models, features))  # the largest diagonal of `gram` since `clear`
        self.worn = False  # whether removals have left too much rounding error

    def fade(self, discount: float) -> None:
        """Multiply the weight of every row so far by `discount`."""
        for model in range(self.decay.size):
            self.decay[model] = flushed(self.decay[model] * discount)
            self.stale[model] |= discount < 1

    def add(self, model: int, x: Floats, reward: float, weight: float, faded: float = 1.0) -> None:
        """Add the features `x` and their reward to regression number `model`, with this weight.

        For a late reward, `faded` is the discount that the row would have had since its play.
        """
        weight, squared_weight = weight * faded, weight * faded * faded
        gram, squared_gram, decay = self.gram[model], self.squared_gram[model], self.decay[model]
        for i in range(self.features):
            if decay * gram[i, i] + weight * x[i] * x[i] > _DOUBLE_RANGE * self.ridge:
                self.extended[model] = True
        if self.extended[model]:
            self._add_extended(model, x, reward, weight, squared_weight)
        else:
            moment = gram[self.features]
            for i in range(self.features):
                moment[i] = flushed(decay * moment[i]) + weight * reward * x[i]
                for j in range(i + 1):
                    gram[i, j] = flushed(decay * gram[i, j]) + weight * x[i] * x[j]
                    if self.squared:
                        squared_gram[i, j] = (
                            flushed(decay * decay * squared_gram[i, j])
                            + squared_weight * x[i] * x[j]
                        )
        self.decay[model], self.stale[model] = 1.0, True

    def remove(self, model: int, x: Floats, reward: float) -> None:
        """Remove a row that was added with weight 1, as when it leaves a sliding window.

        If rounding errors could swamp what is left, this sets `worn`, and the caller must rebuild
        the regression.
        """
        gram, peak = self.gram[model], self.peak[model]
        for i in range(self.features):
            peak[i] = max(peak[i], gram[i, i])
        self.add(model, x, reward, -1.0)
        for i in range(self.features):
            self.worn |= peak[i] > _DOUBLE_RANGE * (gram[i, i] + self.ridge)

    def clear(self) -> None:
        """Forget every row of every regression."""
        for model in range(self.decay.size):
            if self.extended[model]:
                self.gram_low[model], self.squared_gram_low[model] = 0.0, 0.0
        self.decay[:], self.stale[:], self.extended[:] = 0.0, True, False
        self.peak[:], self.worn = 0.0, False

    def estimate(self, model: int, x: Floats) -> tuple[float, float]:
        """Return one regression's predicted reward for the features `x`, and the prediction's
        uncertainty.

        The uncertainty is √(xᵀV⁻¹x), where V is the weighted, regularised Gram matrix. If
        `squared`, it is √(xᵀV⁻¹ṼV⁻¹x), where Ṽ is the same matrix with the weights squared.
        """
        if self.extended[model]:
            return self._estimate_extended(model, x)
        if self.stale[model]:
            self._refactor(model)
        self._solve_lower(model, x)
        z = self._solve_upper(model)
        squared_gram, decay = self.squared_gram[model], self.decay[model]
        mean = variance = 0.0
        for i in range(self.features):
            mean += z[i] * self.gram[model, self.features, i]
            weighted = x[i]
            if self.squared:
                weighted = squared_gram[i, i] * z[i]
                for j in range(i):
                    weighted += 2 * squared_gram[i, j] * z[j]
                weighted = decay * decay * weighted + self.ridge * z[i]
            variance += weighted * z[i]
        return decay * mean, math.sqrt(max(variance, 0.0))

    def project(self, model: int, x: Floats, normals: Floats) -> float:
        """Return the random term that Thompson sampling adds to the predicted reward for `x`.

        The term is xᵀ(θ̃ − θ̂), where θ̂ is the estimate, and θ̃ is the posterior sample that the
        standard normal draws in `normals` give.

        Call `estimate` first, which brings the factorisation up to date.
        """
        y, total = self._solve_lower(model, x), 0.0
        for i in range(self.features):
            total += y[i] * normals[i]
        return total

    def _refactor(self, model: int) -> None:
        """Recompute the Cholesky factor of one regression's regularised Gram matrix.

        The factor's diagonal entries are stored as their reciprocals.
        """
        factor, gram, decay = self.factor[model], self.gram[model], self.decay[model]
        for j in range(self.features):
            for i in range(j, self.features):
                entry = decay * gram[i, j]
                for k in range(j):
                    entry -= factor[i, k] * factor[j, k]
                if i > j:
                    factor[i, j] = entry * factor[j, j]
                else:  # only rounding could bring a pivot below λ
                    factor[j, j] = 1 / math.sqrt(max(entry, 0.0) + self.ridge)
        self.stale[model] = False

    def _solve_lower(self, model: int, x: Floats) -> Floats:
        """Solve Ly = x for the regression's Cholesky factor L. Store y in `solution`, and return
        it."""
        factor, z = self.factor[model], self.solution
        for i in range(self.features):
            entry = x[i]
            for k in range(i):
                entry -= factor[i, k] * z[k]
            z[i] = entry * factor[i, i]
        return z

    def _solve_upper(self, model: int) -> Floats:
        """Finish the solve that `_solve_lower` began, by back substitution.

        `solution` then holds V⁻¹x, where V is the regression's regularised Gram matrix.
        """
        factor, z = self.factor[model], self.solution
        for i in range(self.features - 1, -1, -1):
            entry = z[i] = z[i] * factor[i, i]
            for k in range(i):
                z[k] -= factor[i, k] * entry
        return z

    def _add_extended(
        self, model: int, x: Floats, reward: float, weight: float, squared_weight: float
    ) -> None:
        row, decay = self.row, self.decay[model]
        for i in range(self.features):
            row[i] = x[i]
        row[self.features] = reward
        accumulate(self.gram[model], self.gram_low[model], decay, row, weight)
        if self.squared:
            accumulate(
                self.squared_gram[model],
                self.squared_gram_low[model],
                decay * decay,
                row,
                squared_weight,
            )

    def _estimate_extended(self, model: int, x: Floats) -> tuple[float, float]:
        """Return the predicted reward and its uncertainty, for a regression in extended precision.

        The Cholesky factor is used rounded to 16 digits, so this avoids sums whose terms cancel.
        """
        factor, decay = self.factor[model], self.decay[model]
        if self.stale[model]:
            cholesky(
                self.gram[model], self.gram_low[model], decay, self.ridge, factor, self.factor_low
            )
            self._check_precision(model)
            self.stale[model] = False
        y = self._solve_lower(model, x)
        mean = 0.0
        for i in range(self.features):
            mean += y[i] * factor[self.features, i]
        if not self.squared:
            return mean, math.sqrt(_squared_length(y))
        z = self._solve_upper(model)
        seen = (
            decay
            * decay
            * quadratic_form(self.squared_gram[model], self.squared_gram_low[model], z)
        )
        return mean, math.sqrt(max(seen, 0.0) + self.ridge * _squared_length(z))

    def _check_precision(self, model: int) -> None:
        """Raise an error if a feature is too nearly a combination of the others to be fitted
        accurately.

        With V for the regularised Gram matrix, Vᵢᵢ(V⁻¹)ᵢᵢ is feature i's sum of squares, divided by
        the part of it that the other features do not explain.
        """
        for i in range(self.features):
            squares = self.decay[model] * self.gram[model, i, i]
            if squares < _EXTENDED_RANGE * self.ridge:  # (V⁻¹)ᵢᵢ is at most 1/λ
                continue
            self.row[:] = 0.0
            self.row[i] = 1.0
            if not squares * _squared_length(self._solve_lower(model, self.row)) < _EXTENDED_RANGE:
                raise ValueError(TOO_LARGE)


@compiled(boundscheck=False)
def _squared_length(vector: Floats) -> float:
    total = 0.0
    for i in range(vector.size):
        total += vector[i] * vector[i]
    return total
