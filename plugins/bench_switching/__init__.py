"""Agents for rewards that change: they discount, keep a window, detect changes or filter."""

from bench_core import Agent, hookimpl
from bench_switching.detecting import CUSUMKLUCB, GLRKLUCB, MKLUCB
from bench_switching.detectors import CUSUM, GLR, Monitor
from bench_switching.discounted import DiscountedThompson, DiscountedUCB
from bench_switching.exp3s import Exp3S
from bench_switching.linear import DLinUCB, SWLinUCB
from bench_switching.mts import MTS
from bench_switching.restarting import OracleRestart, Restarting
from bench_switching.windowed import SWKLUCB, SWUCB

__all__ = ["CUSUM", "GLR", "Monitor", "Restarting"]


@hookimpl
def bench_agents() -> list[type[Agent]]:
    forgetting = [DiscountedUCB, SWUCB, SWKLUCB, DiscountedThompson, Exp3S]
    return [*forgetting, MKLUCB, CUSUMKLUCB, GLRKLUCB, DLinUCB, SWLinUCB, MTS, OracleRestart]
