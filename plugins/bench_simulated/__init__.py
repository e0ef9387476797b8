"""Simulated environments."""

from bench_core import Environment, hookimpl
from bench_simulated.drifting_linear import DriftingLinear
from bench_simulated.markov import Markov
from bench_simulated.piecewise import PiecewiseBernoulli
from bench_simulated.random_walk import RandomWalk
from bench_simulated.turns import change_shares, one_hot

__all__ = ["change_shares", "one_hot"]


@hookimpl
def bench_environments() -> list[type[Environment]]:
    return [RandomWalk, Markov, PiecewiseBernoulli, DriftingLinear]
