"""Agents that choose, for each user, between trusting the context and trusting recent history.

They are the agents of Galozy, Nowaczyk and Ohlsson, "A New Bandit Setting Balancing Information
from State Evolution and Corrupted Context", and Corral as a rival to that paper's referee.
"""

from bench_combine.agents import CombineSoftmax, CombineUCB, Refereed
from bench_combine.corral import Corral
from bench_combine.referee_theory import referee_drift, referee_limit
from bench_core import Agent, hookimpl

__all__ = ["referee_drift", "referee_limit"]


@hookimpl
def bench_agents() -> list[type[Agent]]:
    return [Refereed, CombineUCB, CombineSoftmax, Corral]
