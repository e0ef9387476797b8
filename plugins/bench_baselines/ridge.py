from typing import Any

import numpy as np

from bench_core import Floats, Task, compiled

_STRIDE = 8  # numbers in a cache line, and the most that one turn of a vector loop takes
_RANGE = 1e27  # of squares: beside a feature 3e13 times its size, a number keeps two digits


def _aligned(size: int) -> Floats:
    """Zeros that begin a cache line: a vector that straddles two costs double."""
    room = np.zeros(size + _STRIDE)
    return room[-room.ctypes.data // room.itemsize % _STRIDE :][:size]


@compiled(boundscheck=False)
class RecursiveRidge:
    """A ridge regression for each action, with no intercept.

    It keeps A⁻¹ as UDUᵀ, with U unit upper triangular (Bierman's update), so the variance xᵀA⁻¹x
    is a sum of squares, which rounding cannot make negative.

    Row i of `factors` holds U[i, j] of every action for each j, and then their θ[i]. One long loop
    over a row thus serves all actions, and a feature that is 0 costs nothing.
    """

    def __init__(self, task: Task, ridge: float) -> None:
        self.actions, self.features = task.actions, task.features
        self.ridge = float(ridge)
        self.split = task.features * task.actions
        width = -(-(self.split + task.actions) // _STRIDE) * _STRIDE
        self.factors = _aligned(task.features * width).reshape(task.features, width)
        self.factors[np.arange(self.split) // task.actions, np.arange(self.split)] = 1
        # Unsigned indices spare compiled code the test for one that counts from the end.
        starts = np.arange(task.features) * task.actions // _STRIDE * _STRIDE
        self.starts = starts.astype(np.uint32)  # of each row: U is 0 before that
        self.nonzero = np.zeros(task.features, np.uint32)
        self.diagonal = np.full((task.features, task.actions), 1 / ridge)
        self.products = _aligned(width)  # xᵀ·factors, for x = `latest`: Uᵀx, and then xᵀθ
        self.latest = np.full(task.features, np.nan)
        # The terms of the variances, by feature and action, padded to be summed four at a time.
        self.fours = np.zeros((-(-task.features // 4), 4, task.actions))
        self.variances, self.gain = np.zeros(task.actions), np.zeros(task.features)
        self._make_views()

    def _make_views(self) -> None:
        """Every field that shares memory with another is set here, so that a copy gets it too."""
        self.means = self.products[self.split : self.split + self.actions]  # xᵀθ
        self.terms = self.fours.reshape(-1)[: self.split]
        self.scales = self.diagonal.reshape(-1)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickle and deepcopy turn each view into an array of its own, and align nothing."""
        vars(self).update(state)
        self.factors = _aligned(self.factors.size).reshape(self.factors.shape)
        self.products = _aligned(self.products.size)
        self.factors[:], self.products[:] = state["factors"], state["products"]
        self._make_views()

    def predict(self, context: Floats) -> None:
        """Fill `means` with xᵀθ, and `variances` with xᵀA⁻¹x."""
        sums, factors, rows, count = self.products, self.factors, self.nonzero, 0
        for i in range(sums.size):
            sums[i] = 0.0
        for row in range(self.features):
            self.latest[row], rows[count] = context[row], row
            count += context[row] != 0
        for at in range(0, count - 3, 4):  # four rows a pass, so that the sums move less often
            a, b, c, d = rows[at], rows[at + 1], rows[at + 2], rows[at + 3]
            p, q, r, s = context[a], context[b], context[c], context[d]
            start = self.starts[a]
            part, fa, fb = sums[start:], factors[a, start:], factors[b, start:]
            fc, fd = factors[c, start:], factors[d, start:]
            for i in range(part.size):
                part[i] = part[i] + p * fa[i] + q * fb[i] + r * fc[i] + s * fd[i]
        for at in range(count - count % 4, count):
            a, p, start = rows[at], context[rows[at]], self.starts[rows[at]]
            part, fa = sums[start:], factors[a, start:]
            for i in range(part.size):
                part[i] += p * fa[i]
        scales, terms = self.scales, self.terms
        for i in range(terms.size):
            terms[i] = scales[i] * sums[i] * sums[i]
        fours = self.fours
        for action in range(self.variances.size):
            total = 0.0
            for at in range(len(fours)):
                total = total + fours[at, 0, action] + fours[at, 1, action]
                total = total + fours[at, 2, action] + fours[at, 3, action]
            self.variances[action] = total

    def learn(self, context: Floats, action: int, reward: float) -> None:
        factors, gain, moved = self.factors, self.gain, 0
        for row in range(gain.size):
            moved += context[row] != self.latest[row]
        if moved:
            self.predict(context)
        scale, inverse = 1.0, 1.0
        for column in range(gain.size):
            at = np.uint32(column * self.actions + action)
            spread = self.products[at]
            gain[column] = weighted = self.scales[at] * spread
            if spread == 0:
                continue
            step = spread * inverse
            for row in range(column):
                factor, earlier = factors[row, at], gain[row]
                factors[row, at], gain[row] = factor - step * earlier, earlier + weighted * factor
            inverse = 1 / (scale + spread * weighted)
            self.scales[at] *= scale * inverse
            scale += spread * weighted
        step, at = (reward - self.means[action]) * inverse, np.uint32(self.split + action)
        largest, self.latest[0] = 0.0, np.nan
        for row in range(gain.size):
            factors[row, at] += step * gain[row]
            largest = max(largest, context[row] * context[row])
        if largest > _RANGE * self.ridge:  # (A⁻¹)ᵢᵢ is at most 1/λ
            for row in range(gain.size):
                self.check_precision(row, context[row] * context[row], action)

    def check_precision(self, feature: int, square: float, action: int) -> None:
        """1/(A⁻¹)ᵢᵢ is the part of a feature's squares that the others leave open."""
        inverse = 0.0
        for column in range(feature, self.features):
            factor = self.factors[feature, column * self.actions + action]
            inverse += self.diagonal[column, action] * factor * factor
        if square > _RANGE * self.ridge and not 0 < square * inverse < _RANGE:
            raise ValueError(
                "the features are too large for the precision of a linear model. "
                "Centre and scale them, or raise ridge"
            )
