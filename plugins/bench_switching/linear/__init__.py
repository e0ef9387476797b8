"""A released import path. The code is in `bench_linear`."""

from bench_linear import (
    BOB,
    DALLinUCB,
    DLinUCB,
    RestartLinUCB,
    SquareCB,
    SWLinUCB,
    WeightedLinTS,
    WeightedLinUCB,
    bench_agents,
)

__all__ = [
    "BOB",
    "DALLinUCB",
    "DLinUCB",
    "RestartLinUCB",
    "SWLinUCB",
    "SquareCB",
    "WeightedLinTS",
    "WeightedLinUCB",
    "bench_agents",
]
