"""Choosing between context and history: the agents of Galozy, Nowaczyk and Ohlsson, "A New Bandit
Setting Balancing Information from State Evolution and Corrupted Context"."""

from bench_combine.agents import CombineSoftmax, CombineUCB, Refereed
from bench_combine.corral import Corral
from bench_combine.referee_theory import referee_drift, referee_limit
from bench_core import Agent, hookimpl

__all__ = ["referee_drift", "referee_limit"]


@hookimpl
def bench_agents() -> list[type[Agent]]:
    return [Refereed, CombineUCB, CombineSoftmax, Corral]
