"""One environment's curves over time, and its first metric against each key of its grid."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from bench_core.plan.groups import EVERYONE
from bench_core.report.figures.model import Figure, Panel, Series
from bench_core.report.table_model import display_name
from bench_core.report.tables import cut_note, featured
from bench_core.results.record import Record
from bench_core.results.standings import standings
from bench_core.results.statistics import estimate, spread
from bench_core.suite.entries import assignments, format_value
from bench_core.suite.model import Values, points_of

MOST_AGENTS, _MOST_PANELS, _CURVE_POINTS = 12, 25, 50


def numeric(values: Sequence[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def axis_of(values: Sequence[Any]) -> tuple[Callable[[Any], float], list[str]]:
    """Where a value lies on an axis, and the axis's ticks if they are names."""
    if numeric(values):
        return float, []
    names = list(dict.fromkeys(map(format_value, values)))
    return lambda value: names.index(format_value(value)), names


def best_agents(record: Record, environment: int) -> list[int]:
    """All that have figures, best first. Oracles come after the ranked."""
    rows = standings(record, environment, record.environments[environment].metrics[0], EVERYONE)
    return [row.agent for row in rows if row.estimate]


class EnvironmentFigures:
    def __init__(self, record: Record, environment: int, most: int = MOST_AGENTS) -> None:
        self._record, self._environment, self._most = record, environment, most
        self._info = info = record.environments[environment]
        self._agents = best_agents(record, environment)
        self._groups = (info.groups[1:] or info.groups)[:_MOST_PANELS]
        self._varied = {key: values for key, values in info.grid.items() if len(values) > 1}

    def curves(self) -> Iterator[Figure]:
        """The first metric that has a curve, and all that agents watch."""
        stored = dict.fromkeys(
            name
            for agent in self._agents
            for name in self._record.arrays[self._environment, agent, 0]
        )
        names = [f"curve/{metric}" for metric in self._info.metrics if f"curve/{metric}" in stored]
        keys = self._panel_keys(len(self._groups))
        watched = [name for name in stored if name.startswith("watch/")]
        if self._info.track:  # a track has too many problems for every rival's inner workings
            own = [a for a in self._agents if self._record.agents[a].own]
            arrays = [self._record.arrays[self._environment, agent, 0] for agent in own]
            watched = [name for name in watched if any(name in each for each in arrays)]
        for name in [*names[:1], *watched]:
            what = name.partition("/")[2]
            agents = [
                a for a in self._agents if name in self._record.arrays[self._environment, a, 0]
            ]
            if len({point.task.horizon for point in self._info.points}) == 1:
                panels = [self._curves(agents, name, group, {}) for group in self._groups]
                yield self._figure(what, f"{what} over time", panels, agents, {})
            if keys:
                panels = [
                    self._curves(agents, name, group, fixed)
                    for group, fixed in itertools.product(self._groups, points_of(keys))
                ]
                by = " and ".join(keys)
                yield self._figure(
                    f"{what} by {by}", f"{what} over time, by {by}", panels, agents, keys
                )

    def against_keys(self) -> Iterator[Figure]:
        metric = self._info.metrics[0]
        for key, values in self._varied.items():
            others = self._panel_keys(len(self._groups), but=key) if numeric(values) else {}
            panels = [
                self._against(self._agents, metric, key, group, fixed)
                for group, fixed in itertools.product(self._groups, points_of(others))
            ]
            text = f"{metric} against {key}"
            yield self._figure(f"against {key}", text, panels, self._agents, others | {key: []})

    def one(self, agents: list[int], metric: str, key: str | None, group: str) -> Figure:
        """A metric over time, or against a key. Agents that are named are all shown."""
        self._most, agents = len(agents) or self._most, agents or self._agents
        if key:
            panel = self._against(agents, metric, key, group, {})
        else:
            panel = self._curves(agents, f"curve/{metric}", group, {})
        return self._figure(metric, metric, [panel], agents, {key: []} if key else {})

    def _panel_keys(self, times: int, but: str = "") -> dict[str, list[Any]]:
        """Up to two numeric keys get a panel for each value. The others are averaged over."""
        keys: dict[str, list[Any]] = {}
        for key, values in self._varied.items():
            panels = times * len(values) * math.prod(map(len, keys.values()))
            if key != but and numeric(values) and len(keys) < 2 and panels <= _MOST_PANELS:
                keys[key] = values
        return keys

    def _featured(self, agents: list[int]) -> list[int]:
        return featured(self._record, agents, self._most)

    def _spots(self, fixed: Values) -> list[int]:
        return [
            spot
            for spot, point in enumerate(self._info.points)
            if all(point.values[key] == value for key, value in fixed.items())
        ]

    def _curves(self, agents: list[int], name: str, group: str, fixed: Values) -> Panel:
        spots, series = self._spots(fixed), []
        tasks = [self._info.points[spot].task for spot in spots]
        steps = tasks[0].checkpoints
        kept = np.unique(np.linspace(0, len(steps) - 1, _CURVE_POINTS).round().astype(int))
        for agent in self._featured(agents) if len({task.horizon for task in tasks}) == 1 else ():
            samples = self._record.samples(self._environment, agent, name, group, spots)
            if samples is not None:
                mean, _, margin = spread(samples[:, kept])
                series.append(Series(agent, steps[kept].astype(float), mean, margin))
        return Panel("curves", self._title(group, fixed), "step", name.partition("/")[2], series)

    def _against(
        self, agents: list[int], metric: str, key: str, group: str, fixed: Values
    ) -> Panel:
        place, ticks = axis_of(values := self._info.grid[key])
        series = []
        spots = {place(value): self._spots({**fixed, key: value}) for value in values}
        for agent in self._featured(agents):
            found = [
                (x, (e := estimate(samples)).mean, e.margin)
                for x, some in sorted(spots.items())
                for samples in [
                    self._record.samples(self._environment, agent, f"value/{metric}", group, some)
                ]
                if samples is not None
            ]
            series += [Series(agent, *np.array(found).T)] if found else []
        kind = "dots" if ticks else "points"
        return Panel(kind, self._title(group, fixed), key, metric, series, ticks)  # type: ignore[arg-type]

    def _title(self, group: str, fixed: Values) -> str:
        parts = [f"group {group}" * (group != EVERYONE), assignments(fixed)]
        return ", ".join(filter(None, parts)) or self._info.label

    def _figure(
        self, name: str, text: str, panels: list[Panel], agents: list[int], shown: Values
    ) -> Figure:
        averaged = " and ".join(key for key in self._varied if key not in shown)
        caption = f"{self._info.label}: {text}" + f", averaged over {averaged}" * bool(averaged)
        caption += ", with 95% intervals." if self._info.repeats > 1 else "."
        legend = [(a, display_name(self._record.agents[a])) for a in self._featured(agents)]
        caption += cut_note(len(legend), len(agents), self._most)
        sizes = [len(values) for values in shown.values() if values]
        columns = sizes[-1] if len(sizes) == 2 else 2 if len(panels) == 4 else 3
        name = f"{self._info.label} {name}"
        return Figure(name, self._environment, caption, panels, legend, columns)
