"""A released import path. The code is in `bench_linear.discounted`."""

from bench_linear.discounted import DLinUCB

__all__ = ["DLinUCB"]
