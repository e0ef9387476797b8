"""A released import path. The code is in `bench_gaussian.glr`."""

from bench_gaussian.glr import GaussianGLR

__all__ = ["GaussianGLR"]
