"""Round any agent: they restart a stationary one, yours too, when the rewards seem to change."""

from bench_core import Agent, hookimpl
from bench_wrappers.dal import DAL
from bench_wrappers.master import Master

__all__ = ["DAL", "Master"]


@hookimpl
def bench_agents() -> list[type[Agent]]:
    return [Master, DAL]
