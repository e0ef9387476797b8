"""Double-double arithmetic, which gives `CholeskyRidge` 32 digits where it needs them.

A number is a pair of floats: its nearest float, and the rounding error of that float. A matrix is
two arrays, `high` and `low`, of which only the lower triangles are used. Dekker, "A Floating-Point
Technique for Extending the Available Precision" (1971).
"""

import math

from bench_baselines.parameters import flushed
from bench_core import Floats, compiled

Pair = tuple[float, float]
_SPLITTER = 2.0**27 + 1  # cuts a double into halves whose products are exact


@compiled
def exact_sum(a: float, b: float) -> Pair:
    """Return a + b and its rounding error."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@compiled
def exact_product(a: float, b: float) -> Pair:
    """Return a·b and its rounding error."""
    a_top, b_top = _SPLITTER * a, _SPLITTER * b
    a_top, b_top = a_top - (a_top - a), b_top - (b_top - b)
    a_rest, b_rest, product = a - a_top, b - b_top, a * b
    return product, a_top * b_top - product + a_top * b_rest + a_rest * b_top + a_rest * b_rest


@compiled
def plus(a: Pair, b: Pair) -> Pair:
    high, low = exact_sum(a[0], b[0])
    return exact_sum(high, low + (a[1] + b[1]))


@compiled
def times(a: Pair, b: Pair) -> Pair:
    high, low = exact_product(a[0], b[0])
    return high, low + (a[0] * b[1] + a[1] * b[0])


@compiled
def inverse_root(a: Pair) -> Pair:
    """Return 1/√a in double-double precision, by one Newton step from the ordinary float result."""
    guess = 1 / math.sqrt(a[0])
    excess = plus(times(times(a, (guess, 0.0)), (guess, 0.0)), (-1.0, 0.0))
    return exact_sum(guess, -0.5 * guess * excess[0])


@compiled(boundscheck=False)
def accumulate(high: Floats, low: Floats, decay: float, row: Floats, weight: float) -> None:
    """Discount a symmetric matrix and add one weighted row to it, in double-double precision.

    The matrix M is stored as `high` + `low`: its nearest floats, and their rounding errors. It is
    replaced in place by decay·M + weight·row·rowᵀ.
    """
    for i in range(high.shape[0]):
        weighted = exact_product(weight, row[i])
        for j in range(min(i + 1, high.shape[1])):
            kept = times((flushed(high[i, j]), flushed(low[i, j])), (decay, 0.0))
            high[i, j], low[i, j] = plus(kept, times(weighted, (row[j], 0.0)))


@compiled(boundscheck=False)
def cholesky(
    high: Floats, low: Floats, decay: float, ridge: float, factor: Floats, factor_low: Floats
) -> None:
    """Compute the Cholesky factor L of decay·M + ridge·I, in double-double precision (32 digits).

    The symmetric matrix M is stored as `high` + `low`: its nearest floats, and their rounding
    errors. L is written to `factor` and `factor_low` in the same way, with each diagonal entry
    replaced by its reciprocal.

    The arrays may have one extra row below M, which holds a vector b. The same row of the result
    then gets decay·L⁻¹b, which is the first half of solving the regression.
    """
    for j in range(high.shape[1]):
        for i in range(j, high.shape[0]):
            entry = times((high[i, j], low[i, j]), (decay, 0.0))
            for k in range(j):
                negated = (-factor[i, k], -factor_low[i, k])
                entry = plus(entry, times(negated, (factor[j, k], factor_low[j, k])))
            if i > j:
                entry = times(entry, (factor[j, j], factor_low[j, j]))
            elif entry[0] < 0:  # only rounding could bring a pivot below λ
                entry = inverse_root((ridge, 0.0))
            else:
                entry = inverse_root(plus(entry, (ridge, 0.0)))
            factor[i, j], factor_low[i, j] = entry


@compiled(boundscheck=False)
def quadratic_form(high: Floats, low: Floats, z: Floats) -> float:
    """Return zᵀMz, summed in double-double precision and then rounded to a float.

    The symmetric matrix M is stored as `high` + `low`: its nearest floats, and their rounding
    errors.
    """
    total = (0.0, 0.0)
    for i in range(z.size):
        entry = times((high[i, i], low[i, i]), (z[i], 0.0))
        for j in range(i):
            entry = plus(entry, times((high[i, j], low[i, j]), (2 * z[j], 0.0)))
        total = plus(total, times(entry, (z[i], 0.0)))
    return total[0]
