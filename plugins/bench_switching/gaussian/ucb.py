"""A released import path. The code is in `bench_gaussian.ucb`."""

from bench_gaussian.ucb import GaussianDiscountedUCB, GaussianSWUCB, GaussianUCB

__all__ = ["GaussianDiscountedUCB", "GaussianSWUCB", "GaussianUCB"]
