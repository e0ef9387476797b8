"""A released import path. The code is in `bench_linear.regressions`."""

from bench_linear.regressions import Regressions

__all__ = ["Regressions"]
