"""A released import path. The code is in `bench_gaussian`."""

from bench_gaussian import (
    SWLBSDA,
    GaussianDiscountedThompson,
    GaussianDiscountedUCB,
    GaussianGLR,
    GaussianSWThompson,
    GaussianSWUCB,
    GaussianThompson,
    GaussianUCB,
    KalmanThompson,
    PredictiveSampling,
    bench_agents,
)

__all__ = [
    "SWLBSDA",
    "GaussianDiscountedThompson",
    "GaussianDiscountedUCB",
    "GaussianGLR",
    "GaussianSWThompson",
    "GaussianSWUCB",
    "GaussianThompson",
    "GaussianUCB",
    "KalmanThompson",
    "PredictiveSampling",
    "bench_agents",
]
