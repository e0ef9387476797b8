"""A released import path. The code is in `bench_linear.sw_linucb`."""

from bench_linear.sw_linucb import SWLinUCB

__all__ = ["SWLinUCB"]
