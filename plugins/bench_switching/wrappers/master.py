"""A released import path. The code is in `bench_wrappers.master`."""

from bench_wrappers.master import Master

__all__ = ["Master"]
