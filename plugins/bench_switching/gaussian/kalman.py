"""A released import path. The code is in `bench_gaussian.kalman`."""

from bench_gaussian.kalman import KalmanThompson, PredictiveSampling

__all__ = ["KalmanThompson", "PredictiveSampling"]
