"""A released import path. The code is in `bench_linear.windowed`."""

from bench_linear.windowed import SWLinUCB

__all__ = ["SWLinUCB"]
