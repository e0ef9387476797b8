"""The descriptions of work that are sent to workers. They hold names, parameters and arrays, and
never a user's class."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from bench_core.components.component import Address
from bench_core.contracts.arrays import Array
from bench_core.contracts.task import Task
from bench_core.fingerprint.digests import Fingerprint
from bench_core.plan.environment_views import View

Data = Mapping[str, Array]


@dataclass(frozen=True)
class Setting:
    """A component, by its address, with the values of its parameters."""

    address: Address
    fingerprint: Fingerprint
    values: Mapping[str, Any]
    folder: str  # where its paths start
    modules: str = ""  # where modules that it names are found, if that is not `folder`
    inner: Mapping[str, "Setting"] = field(default_factory=dict)  # the agents that it is given
    view: View = field(default_factory=View)  # of an environment

    @property
    def tree(self) -> list["Setting"]:
        """This setting, and those of all the agents that it wraps, at any depth."""
        return [self, *(each for inner in self.inner.values() for each in inner.tree)]


class Place(NamedTuple):
    """A job's indices: of its environment and its agent in the suite, and of its point in the
    environment's grid."""

    environment: int
    agent: int
    point: int

    @property
    def cell(self) -> tuple[int, int]:
        """The environment and the agent, which together make one cell of a table."""
        return self.environment, self.agent


@dataclass(frozen=True, eq=False)
class Job:
    """One agent on one environment at one grid point."""

    place: Place
    environment: Setting
    agent: Setting
    metrics: tuple[Setting, ...]
    data: str  # the digest of the environment's data, if it has any
    task: Task
    groups: tuple[str, ...]
    compiled: bool  # the agent is compiled, and so are all the agents that it wraps
    shares_draws: bool  # other agents may play the same blocks at the same time

    @property
    def settings(self) -> tuple[Setting, ...]:
        """The agent's, the environment's and the metrics', in the order of the stages in
        `play.position`."""
        return (self.agent, self.environment, *self.metrics)

    @cached_property
    def all_settings(self) -> list[Setting]:
        return [each for setting in self.settings for each in setting.tree]

    @property
    def decisions(self) -> int:
        """The most decisions that one run can have."""
        return self.task.horizon * self.task.users


class Run(NamedTuple):
    """One repeat of a job."""

    repeat: int
    seed: int


@dataclass(frozen=True)
class Batch:
    """A job, with the runs of it that are wanted."""

    job: Job
    runs: tuple[Run, ...]
