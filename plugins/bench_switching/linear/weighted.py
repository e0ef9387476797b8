"""A released import path. The code is in `bench_linear.weighted_linucb`."""

from bench_linear.weighted_linucb import RestartLinUCB, WeightedLinUCB

__all__ = ["RestartLinUCB", "WeightedLinUCB"]
