"""Wrappers, which adapt a base agent, yours included, to problems that it was not made for."""

from bench_core import Agent, hookimpl
from bench_wrappers.dal import DAL
from bench_wrappers.master import Master
from bench_wrappers.qpmd import QPMD

__all__ = ["DAL", "QPMD", "Master"]


@hookimpl
def bench_agents() -> list[type[Agent]]:
    return [Master, DAL, QPMD]
