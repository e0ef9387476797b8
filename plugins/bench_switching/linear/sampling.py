"""A released import path. The code is in `bench_linear.sampling`."""

from bench_linear.sampling import WeightedLinTS

__all__ = ["WeightedLinTS"]
