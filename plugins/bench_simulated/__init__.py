"""Simulated environments."""

from bench_core import Environment, hookimpl
from bench_simulated.markov import Markov
from bench_simulated.random_walk import RandomWalk


@hookimpl
def bench_environments() -> list[type[Environment]]:
    return [RandomWalk, Markov]
