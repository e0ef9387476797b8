"""Linear and contextual: regressions that forget, on one context or on one for each action."""

from bench_core import Agent, hookimpl
from bench_linear.bob import BOB
from bench_linear.detected import DALLinUCB
from bench_linear.discounted import DLinUCB
from bench_linear.sampling import WeightedLinTS
from bench_linear.squarecb import SquareCB
from bench_linear.weighted import RestartLinUCB, WeightedLinUCB
from bench_linear.windowed import SWLinUCB

__all__ = [
    "BOB",
    "DALLinUCB",
    "DLinUCB",
    "RestartLinUCB",
    "SWLinUCB",
    "SquareCB",
    "WeightedLinTS",
    "WeightedLinUCB",
]


@hookimpl
def bench_agents() -> list[type[Agent]]:
    return [
        DLinUCB,
        SWLinUCB,
        WeightedLinUCB,
        RestartLinUCB,
        BOB,
        DALLinUCB,
        WeightedLinTS,
        SquareCB,
    ]
