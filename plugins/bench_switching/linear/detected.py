"""A released import path. The code is in `bench_linear.dal_linucb`."""

from bench_linear.dal_linucb import DALLinUCB

__all__ = ["DALLinUCB"]
