"""Agents for real-valued rewards, which learn the rewards' scale and location."""

from bench_core import Agent, hookimpl
from bench_gaussian.glr import GaussianGLR
from bench_gaussian.kalman import KalmanThompson, PredictiveSampling
from bench_gaussian.subsampling import SWLBSDA
from bench_gaussian.thompson import (
    GaussianDiscountedThompson,
    GaussianSWThompson,
    GaussianThompson,
)
from bench_gaussian.ucb import GaussianDiscountedUCB, GaussianSWUCB, GaussianUCB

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
]


@hookimpl
def bench_agents() -> list[type[Agent]]:
    return [
        GaussianUCB,
        GaussianSWUCB,
        GaussianDiscountedUCB,
        GaussianThompson,
        GaussianSWThompson,
        GaussianDiscountedThompson,
        GaussianGLR,
        SWLBSDA,
        KalmanThompson,
        PredictiveSampling,
    ]
