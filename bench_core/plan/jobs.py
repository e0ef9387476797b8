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
    """A description of an agent, an environment or a metric that can be sent to a worker: the
    address of its class, and the values of its parameters."""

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
    """Identifies a job within its suite by three indices: the environment, the agent, and the point
    in the environment's parameter grid."""

    environment: int
    agent: int
    point: int

    @property
    def cell(self) -> tuple[int, int]:
        """The indices of the job's environment and agent, which together identify one cell of a
        result table."""
        return self.environment, self.agent


@dataclass(frozen=True, eq=False)
class Job:
    """The work of one agent on one environment, at one point of the environment's parameter grid. A
    job is run once for each repeat."""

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
        """The settings of the job's agent, environment and metrics, in the order in which
        `play.position` numbers them."""
        return (self.agent, self.environment, *self.metrics)

    @cached_property
    def all_settings(self) -> list[Setting]:
        return [each for setting in self.settings for each in setting.tree]

    @property
    def decisions(self) -> int:
        """The most decisions that one run can have."""
        return self.task.horizon * self.task.users


class Run(NamedTuple):
    """One repeat of a job, with its seed."""

    repeat: int
    seed: int


@dataclass(frozen=True)
class JobRuns:
    """A job (one agent on one environment), with those of its repeats that are to be run."""

    job: Job
    runs: tuple[Run, ...]
