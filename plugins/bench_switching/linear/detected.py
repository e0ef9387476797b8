"""A released import path. The code is in `bench_linear.detected`."""

from bench_linear.detected import DALLinUCB

__all__ = ["DALLinUCB"]
