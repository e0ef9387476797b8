"""Adds a constant feature to contexts, so that linear agents can fit an intercept."""

import math

import numpy as np

from bench_core import Floats

_CONSTANT = 0.5


def with_constant(features: Floats) -> Floats:
    """Appends a constant column, and scales the features so that a norm of 1 stays 1."""
    contexts = np.full((len(features), features.shape[1] + 1), _CONSTANT)
    contexts[:, :-1] = features * math.sqrt(1 - _CONSTANT**2)
    return contexts
