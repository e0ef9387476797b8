"""Benchmarks agents on a Gymnasium environment."""

from bench_core import Environment, hookimpl
from bench_gymnasium.wrapped import Wrapped


@hookimpl
def bench_environments() -> list[type[Environment]]:
    return [Wrapped]
