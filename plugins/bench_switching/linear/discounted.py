"""A released import path. The code is in `bench_linear.d_linucb`."""

from bench_linear.d_linucb import DLinUCB

__all__ = ["DLinUCB"]
