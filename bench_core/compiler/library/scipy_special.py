"""Compiled forms of `expit`, `logit`, `softmax` and `logsumexp` from `scipy.special`."""

from typing import Any

import numpy as np
from numba.core import types
from numba.extending import overload, register_jitable
from scipy import special

from bench_core.compiler.library.reductions import add_reduction


@overload(special.expit)
def _expit(x):  # type: ignore[no-untyped-def]
    return lambda x: 1 / (1 + np.exp(-1.0 * x))


@overload(special.logit)
def _logit(x):  # type: ignore[no-untyped-def]
    return lambda x: np.log(np.true_divide(x, 1 - x))


@overload(special.softmax)
def _softmax(x):  # type: ignore[no-untyped-def]
    def softmax(x):  # type: ignore[no-untyped-def]
        odds = np.exp(x - x.max())
        return odds / odds.sum()

    return softmax if isinstance(x, types.Array) else None


@register_jitable
def _logsumexp(a: Any) -> Any:
    top, total = -np.inf, 0.0
    for value in a.flat:
        top = value if value > top or value != value else top
    if not np.isfinite(top):
        return top
    for value in a.flat:
        total += np.exp(value - top)
    return top + np.log(total)


add_reduction(special.logsumexp, plain=_logsumexp)
