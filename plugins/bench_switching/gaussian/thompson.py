"""A released import path. The code is in `bench_gaussian.thompson`."""

from bench_gaussian.thompson import GaussianDiscountedThompson, GaussianSWThompson, GaussianThompson

__all__ = ["GaussianDiscountedThompson", "GaussianSWThompson", "GaussianThompson"]
