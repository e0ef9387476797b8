"""Ridge regression by recursive least squares: the model of `linucb` and `lints`."""

import math
from typing import Any

import numpy as np

from bench_core import Floats, Task, compiled

TOO_LARGE = (
    "the features are too large for the precision of a linear model. "
    "Centre and scale them, or raise ridge"
)
_CACHE_LINE = 8  # floats in a cache line, which is also the most that a vector instruction takes
# The largest safe ratio of two squares. Beside a feature 3e13 times its size, a number keeps only
# two digits.
_LARGEST_RATIO = 1e27


def _aligned_zeros(size: int) -> Floats:
    """Return zeros that start at a cache line. A vector that straddles two is slower to load."""
    padded = np.zeros(size + _CACHE_LINE)
    start = (-padded.ctypes.data // padded.itemsize) % _CACHE_LINE
    return padded[start : start + size]


@compiled(boundscheck=False)
class RecursiveRidge:
    """A ridge regression for each action, with no intercept, updated one row at a time.

    For contexts x, rewards r and the ridge penalty λ, the estimate is θ = A⁻¹b, with A = λI + Σxxᵀ
    and b = Σrx. A⁻¹ is kept as UDUᵀ, where U is unit upper triangular and D is diagonal (Bierman,
    "Factorization Methods for Discrete Sequential Estimation", 1977). The variance xᵀA⁻¹x is then a
    sum of squares, which rounding cannot make negative. With d features, an update takes O(d²)
    time.

    This method cannot forget. The agents that forget use `bench_linear`'s `CholeskyRidge`, which
    does not serve here because it takes O(d³) time after every update.

    The layout is chosen for speed. Row i of `factors` holds U[i, j] of every action for each j,
    and then θ[i] of every action. One long loop over a row thus serves all actions, and a feature
    that is 0 costs nothing.
    """

    def __init__(self, task: Task, ridge: float) -> None:
        actions, features = task.actions, task.features
        self.actions, self.features, self.ridge = actions, features, float(ridge)
        self.theta_start = features * actions  # the column of `factors` where θ begins
        width = math.ceil((self.theta_start + actions) / _CACHE_LINE) * _CACHE_LINE
        self.factors = _aligned_zeros(features * width).reshape(features, width)
        columns = np.arange(self.theta_start)
        self.factors[columns // actions, columns] = 1  # every U starts as the identity
        self.diagonal = np.full((features, actions), 1 / ridge)  # D

        # Each row of `factors` is 0 before its start. These indices are unsigned, so that compiled
        # code need not test for a negative index.
        starts = np.arange(features) * actions // _CACHE_LINE * _CACHE_LINE
        self.starts = starts.astype(np.uint32)
        self.nonzero_features = np.zeros(features, np.uint32)

        # `products` holds Uᵀx and then xᵀθ, for x = `last_context`.
        self.products = _aligned_zeros(width)
        self.last_context = np.full(features, np.nan)
        # The terms of the variances, by feature and action, padded to be summed four at a time.
        self.grouped_terms = np.zeros((math.ceil(features / 4), 4, actions))
        self.variances, self.gain = np.zeros(actions), np.zeros(features)
        self._make_views()

    def _make_views(self) -> None:
        """Set every field that shares memory with another field."""
        self.means = self.products[self.theta_start : self.theta_start + self.actions]  # xᵀθ
        self.terms = self.grouped_terms.reshape(-1)[: self.theta_start]
        self.flat_diagonal = self.diagonal.reshape(-1)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore the views and the alignment, which pickle and deepcopy both lose."""
        vars(self).update(state)
        self.factors = _aligned_zeros(self.factors.size).reshape(self.factors.shape)
        self.products = _aligned_zeros(self.products.size)
        self.factors[:], self.products[:] = state["factors"], state["products"]
        self._make_views()

    def predict(self, context: Floats) -> None:
        """Predict every action's reward for this context, into `means` and `variances`.

        With the context x, the coefficients θ and the regularised Gram matrix A, these are xᵀθ and
        xᵀA⁻¹x.
        """
        products, factors, rows = self.products, self.factors, self.nonzero_features
        count = 0
        for row in range(self.features):  # has no branch, which would often be mispredicted
            self.last_context[row] = context[row]
            rows[count] = row
            count += context[row] != 0

        # products = xᵀ·factors. Taking four rows in each pass saves loads and stores of the sums.
        for i in range(products.size):
            products[i] = 0.0
        for at in range(0, count - 3, 4):
            a, b, c, d = rows[at], rows[at + 1], rows[at + 2], rows[at + 3]
            xa, xb, xc, xd = context[a], context[b], context[c], context[d]
            start = self.starts[a]
            sums, fa, fb = products[start:], factors[a, start:], factors[b, start:]
            fc, fd = factors[c, start:], factors[d, start:]
            for i in range(sums.size):
                sums[i] = sums[i] + xa * fa[i] + xb * fb[i] + xc * fc[i] + xd * fd[i]
        for at in range(count - count % 4, count):
            a = rows[at]
            xa, start = context[a], self.starts[a]
            sums, fa = products[start:], factors[a, start:]
            for i in range(sums.size):
                sums[i] += xa * fa[i]

        # xᵀA⁻¹x = Σⱼ Dⱼ(Uᵀx)ⱼ²
        diagonal, terms, groups = self.flat_diagonal, self.terms, self.grouped_terms
        for i in range(terms.size):
            terms[i] = diagonal[i] * products[i] * products[i]
        for action in range(self.variances.size):
            total = 0.0
            for at in range(len(groups)):
                total = total + groups[at, 0, action] + groups[at, 1, action]
                total = total + groups[at, 2, action] + groups[at, 3, action]
            self.variances[action] = total

    def learn(self, context: Floats, action: int, reward: float) -> None:
        """Add one row to an action's regression. The context need not be the last one predicted."""
        factors, gain = self.factors, self.gain
        changed_features = 0
        for row in range(gain.size):
            changed_features += context[row] != self.last_context[row]
        if changed_features > 0:
            self.predict(context)

        # Bierman's update of U and D. It ends with A⁻¹x in `gain` and 1 + xᵀA⁻¹x in `scale`.
        scale, inverse_scale = 1.0, 1.0
        for column in range(gain.size):
            at = np.uint32(column * self.actions + action)
            projection = self.products[at]
            weighted = self.flat_diagonal[at] * projection
            gain[column] = weighted
            if projection == 0:
                continue
            step = projection * inverse_scale
            for row in range(column):
                factor, earlier_gain = factors[row, at], gain[row]
                factors[row, at] = factor - step * earlier_gain
                gain[row] = earlier_gain + weighted * factor
            inverse_scale = 1 / (scale + projection * weighted)
            self.flat_diagonal[at] *= scale * inverse_scale
            scale += projection * weighted

        step = (reward - self.means[action]) * inverse_scale
        at = np.uint32(self.theta_start + action)
        largest_square = 0.0
        for row in range(gain.size):
            factors[row, at] += step * gain[row]
            largest_square = max(largest_square, context[row] * context[row])
        self.last_context[0] = np.nan  # `products` is out of date, and NaN equals no context

        if largest_square > _LARGEST_RATIO * self.ridge:  # (A⁻¹)ᵢᵢ is at most 1/λ
            for row in range(gain.size):
                self._check_precision(row, context[row] * context[row], action)

    def _check_precision(self, feature: int, square: float, action: int) -> None:
        """Raise an error if a feature is too nearly a combination of the others for double
        precision.

        With A for the regularised Gram matrix, 1/(A⁻¹)ᵢᵢ is the part of feature i's sum of squares
        that the other features do not explain.
        """
        inverse = 0.0
        for column in range(feature, self.features):
            factor = self.factors[feature, column * self.actions + action]
            inverse += self.diagonal[column, action] * factor * factor
        if square > _LARGEST_RATIO * self.ridge and not 0 < square * inverse < _LARGEST_RATIO:
            raise ValueError(TOO_LARGE)
