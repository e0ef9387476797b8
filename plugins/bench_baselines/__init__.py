"""Controls and stationary baselines, and the parts that other agents build on."""

from bench_baselines.choosing import best_of
from bench_baselines.linear import LinTS, LinUCB
from bench_baselines.ucb import UCB, RecencyUCB
from bench_baselines.uniform import Uniform
from bench_baselines.upper_bounds import Scores, UpperBounds
from bench_baselines.win_stay import WinStay
from bench_core import Agent, hookimpl

__all__ = ["LinTS", "LinUCB", "Scores", "UpperBounds", "best_of"]


@hookimpl
def bench_agents() -> list[type[Agent]]:
    return [Uniform, WinStay, UCB, RecencyUCB, LinUCB, LinTS]
