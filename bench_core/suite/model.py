"""A suite after checking: every name is found, and every value has its canonical form."""

import itertools
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

from annotated_types import Interval

from bench_core import limits
from bench_core.components.component import Component
from bench_core.components.parameters import components_in, parameters_of
from bench_core.components.values import Checker
from bench_core.suite.spaces import Space

Values = Mapping[str, Any]
Grid = Mapping[str, list[Any]]


def points_of(grid: Grid) -> list[dict[str, Any]]:
    return [dict(zip(grid, values)) for values in itertools.product(*grid.values())]


def size_of(grid: Grid) -> int:
    return math.prod(map(len, grid.values()))


@dataclass(frozen=True, kw_only=True)
class Entry:
    where: str  # the file and the key, for messages
    folder: str  # where its paths start
    label: str
    use: str
    component: Component
    parameters: Values


@dataclass(frozen=True, kw_only=True)
class EnvironmentEntry(Entry):
    grid: Grid
    repeats: int | None
    track: str | None = None
    tags: tuple[str, ...] = ()
    shuffle: bool = False


@dataclass(frozen=True, kw_only=True)
class AgentRow(Entry):
    family: str  # the label that the rows of one grid share
    point: Values  # this row's place in that grid; also among its parameters
    on: Mapping[str, Values]  # further parameters, by environment label or by track
    control: bool
    added: bool = False  # by --agent
    sets_on: bool = False  # its entry has the key `on`, if only an empty one
    inherited: "AgentRow | None" = None  # an extended suite's row of this agent, with `on`
    tune: bool | None = None  # None: as the suite says
    space: Space = field(default_factory=dict)  # empty unless it is tuned
    chosen: Mapping[str, Values] = field(default_factory=dict)  # by tuning, by environment label
    among: frozenset[str] | None = None  # the only environments that it plays

    def values_on(self, entry: EnvironmentEntry) -> Values:
        return {**self.parameters, **self.stored_for(entry), **self.chosen.get(entry.label, {})}

    def stored_for(self, entry: EnvironmentEntry) -> Values:
        """What `on` sets for the environment's track, and then for its label."""
        return {**self.on.get(entry.track or "", {}), **self.on.get(entry.label, {})}

    @property
    def defaults(self) -> Values:
        return parameters_of(self.component).defaults

    @property
    def components(self) -> list[Component]:
        """Its own, and those that it wraps on any environment."""
        further = (*self.on.values(), *self.chosen.values())
        each = [{**self.parameters, **values} for values in ({}, *further)]
        return [found for values in each for found in components_in(self.component, values)]


@dataclass(frozen=True, kw_only=True)
class Published:
    environment: str
    source: str
    values: dict[str, float]  # by agent label
    group: str = "all"
    metric: str = "dynamic-regret"


Inches = Annotated[float, Interval(ge=1.5, le=50)]


@dataclass(frozen=True, kw_only=True)
class CustomFigure:
    """A figure that the user asks for. Without an environment, it is a ranking."""

    name: str
    environment: str | None = None
    track: str | None = None
    agents: list[str] | None = None  # in this order
    metric: str | None = None
    against: str | None = None  # a key of the grid, in place of time
    group: str = "all"
    size: tuple[Inches, Inches] | None = None
    log_x: bool = False
    log_y: bool = False

    @staticmethod
    def checked(table: Any, where: str) -> "CustomFigure":
        checker = Checker(CustomFigure)
        chosen: CustomFigure = checker.convert(checker.check(table, where))
        return chosen

    def among(self, labels: Collection[str]) -> "CustomFigure":
        return replace(self, agents=[a for a in self.agents or () if a in labels] or None)


@dataclass(frozen=True, kw_only=True)
class Tuning:
    trials: Annotated[int, Interval(ge=1, le=limits.TRIALS)] = 24
    repeats: Annotated[int, Interval(ge=1, le=limits.RUNS)] = 4
    scope: Literal["environment", "track"] = "environment"
    all: bool = False


@dataclass(frozen=True, kw_only=True)
class Suite:
    name: str
    where: str
    title: str = ""
    description: str = ""
    seed: int = 0
    repeats: int = 5
    metrics: tuple[Component, ...] = ()
    environments: tuple[EnvironmentEntry, ...] = ()
    agents: tuple[AgentRow, ...] = ()
    published: tuple[Published, ...] = ()
    figures: tuple[CustomFigure, ...] = ()
    left_out: tuple[str, ...] = ()  # the environments that `only` removed
    tracks: Mapping[str, list[str]] = field(default_factory=dict)  # labels, left out ones too
    tuning: Tuning | None = None  # if set, the start of each recorded stream is not scored
    warnings: tuple[str, ...] = ()

    def repeats_of(self, environment: EnvironmentEntry) -> int:
        return environment.repeats or self.repeats
