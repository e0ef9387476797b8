"""A released import path. The code is in `bench_gaussian.subsampling`."""

from bench_gaussian.subsampling import SWLBSDA

__all__ = ["SWLBSDA"]
