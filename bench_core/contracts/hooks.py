"""The pluggy hooks through which a plugin offers its agents, environments and metrics. They are
called once, at start-up."""

from collections.abc import Iterable

import pluggy

from bench_core.contracts.agent import Agent
from bench_core.contracts.environment import Environment
from bench_core.contracts.file_advisor import Advisor
from bench_core.contracts.metric import Metric
from bench_core.fingerprint.libraries import PROJECT

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def bench_agents() -> Iterable[type[Agent]]:
    """Return the plugin's agent classes."""
    raise NotImplementedError


@hookspec
def bench_environments() -> Iterable[type[Environment]]:
    """Return the plugin's environment classes."""
    raise NotImplementedError


@hookspec
def bench_metrics() -> Iterable[type[Metric]]:
    """Return the plugin's metric classes."""
    raise NotImplementedError


@hookspec(firstresult=True)
def bench_advisor() -> type[Advisor]:
    """Return the class that makes a suite for a user's data, and recommends an agent."""
    raise NotImplementedError
