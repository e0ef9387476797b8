"""The constant feature that stands in for the intercept which the linear agents lack."""

import math

import numpy as np

from bench_core import Floats

_CONSTANT = 0.5


def with_constant(features: Floats) -> Floats:
    """Appends the constant, and shrinks the rest so that a row of norm 1 keeps that norm."""
    contexts = np.full((len(features), features.shape[1] + 1), _CONSTANT)
    contexts[:, :-1] = features * math.sqrt(1 - _CONSTANT**2)
    return contexts
