"""A released import path. The code is in `bench_linear.weighted_lints`."""

from bench_linear.weighted_lints import WeightedLinTS

__all__ = ["WeightedLinTS"]
