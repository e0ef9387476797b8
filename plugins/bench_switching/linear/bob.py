"""A released import path. The code is in `bench_linear.bob`."""

from bench_linear.bob import BOB

__all__ = ["BOB"]
