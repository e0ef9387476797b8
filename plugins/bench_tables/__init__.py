"""Users' own files as bandit problems: labelled rows, rewards for each action, or a log."""

from bench_core import Advisor, Environment, hookimpl
from bench_tables.environment import Table
from bench_tables.file_advisor import TableAdvisor

__all__ = ["Table"]


@hookimpl
def bench_environments() -> list[type[Environment]]:
    return [Table]


@hookimpl
def bench_advisor() -> type[Advisor]:
    return TableAdvisor
