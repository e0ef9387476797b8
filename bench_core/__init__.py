"""The public API of shiftbench. Every module below this one is private."""

from bench_core.contracts.agent import Agent
from bench_core.contracts.compiled import compiled, kernel
from bench_core.contracts.corruption import corrupt
from bench_core.contracts.dataset import DataSet
from bench_core.contracts.environment import Block, Environment
from bench_core.contracts.hooks import hookimpl
from bench_core.contracts.metric import Metric
from bench_core.contracts.task import Task

__all__ = [
    "Agent",
    "Block",
    "DataSet",
    "Environment",
    "Metric",
    "Task",
    "compiled",
    "corrupt",
    "hookimpl",
    "kernel",
]
