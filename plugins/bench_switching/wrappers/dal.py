"""A released import path. The code is in `bench_wrappers.dal`."""

from bench_wrappers.dal import DAL

__all__ = ["DAL"]
