"""The control row that stands for the policy that wrote a replayed log."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from bench_core.components.component import find
from bench_core.contracts.agent import Agent
from bench_core.contracts.arrays import Booleans, Floats
from bench_core.errors import InputError
from bench_core.suite.model import AgentRow, Suite


class LoggingPolicy(Agent):
    """Stands for the log itself. The harness scores the logged actions, and never calls it."""

    name = "logging-policy"

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        raise NotImplementedError("the logging policy's actions are read from the log")


def with_logging_policy(suite: Suite, logs: Collection[str]) -> Suite:
    """Add the row to a suite. It plays only the environments whose labels are in `logs`."""
    if not logs:
        return suite
    name = LoggingPolicy.name
    for own in suite.agents:
        if own.label == name:
            raise InputError(
                f'{own.where}: the label "{name}" is kept for the policy that wrote the log. '
                "Choose another."
            )
    row = AgentRow(
        where=suite.where,
        folder=str(Path.cwd()),
        label=name,
        use=name,
        component=find("agent", LoggingPolicy, Path()),
        parameters={},
        family=name,
        point={},
        on={},
        control=True,
        among=frozenset(logs),
    )
    return replace(suite, agents=(*suite.agents, row))
