"""The `gymnasium` environment, which runs agents on an environment from Gymnasium."""

from bench_core import Environment, hookimpl
from bench_gymnasium.wrapped import Wrapped


@hookimpl
def bench_environments() -> list[type[Environment]]:
    return [Wrapped]
