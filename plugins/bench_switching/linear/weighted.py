"""A released import path. The code is in `bench_linear.weighted`."""

from bench_linear.weighted import RestartLinUCB, WeightedLinUCB

__all__ = ["RestartLinUCB", "WeightedLinUCB"]
