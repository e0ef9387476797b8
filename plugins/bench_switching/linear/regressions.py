"""A released import path. The code is in `bench_linear.cholesky_ridge`."""

from bench_linear.cholesky_ridge import CholeskyRidge as Regressions

__all__ = ["Regressions"]
