"""A released import path. The code is in `bench_linear.squarecb`."""

from bench_linear.squarecb import SquareCB

__all__ = ["SquareCB"]
