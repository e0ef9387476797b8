"""Builds figures of probes: arrays that an environment or an agent recorded in the first repeat."""

import math
from collections.abc import Iterator

import numpy as np

from bench_core.contracts.arrays import Floats
from bench_core.report.figures.environment_figures import MOST_AGENTS, best_agents, numeric
from bench_core.report.figures.model import NO_AGENT, Figure, Panel, Series
from bench_core.report.tables import featured
from bench_core.results.record import Record
from bench_core.suite.entries import assignments

# Limits that keep a report small. The second and third do not apply to the user's own agents.
_MOST_POINTS = 4  # grid points shown
_MOST_PROBES = 6  # figures for one environment
_MOST_PANELS = 30  # panels in one figure
_LONGEST_LINE = 2500  # a longer array is thinned to this many values


def probe_figures(record: Record, environment: int) -> Iterator[Figure]:
    """Yield a figure for each probe, which is a named array that an environment or agent recorded.

    Probes whose names agree up to a slash share a figure.

    A numeric parameter that the suite varies is shown at its middle value, and any other at each of
    its values.
    """
    info, agents = record.environments[environment], best_agents(record, environment)
    middle = {key: values[len(values) // 2] for key, values in info.grid.items() if numeric(values)}
    points = [i for i, point in enumerate(info.points) if middle.items() <= point.values.items()]
    found: dict[tuple[str, int], list[tuple[Panel, bool]]] = {}  # and whether it is the user's
    for grid_point in points[:_MOST_POINTS]:
        place = {
            key: value for key, value in info.points[grid_point].values.items() if key not in middle
        }
        for agent, name, array in _probes(record, environment, grid_point, agents):
            owner = "true" if agent is None else record.agents[agent].label
            topic, _, part = name.partition("/")
            lines = [", ".join(filter(None, [owner, part])), assignments(place)]
            panel = _panel(
                "\n".join(filter(None, lines)), topic, NO_AGENT if agent is None else agent, array
            )
            own = agent is not None and record.agents[agent].own
            found.setdefault((topic, array.ndim), []).append((panel, own))
    for number, ((topic, ndim), panels) in enumerate(found.items()):
        if number >= _MOST_PROBES and not any(own for _, own in panels):
            continue
        caption = f"{info.label}: {topic} in the first repeat"
        caption += f", at {assignments(middle)}." if middle else "."
        each = len(panels) // len(points[:_MOST_POINTS])
        columns = each if ndim == 2 and 1 < each <= 6 else 2 + ndim
        name = f"{info.label} {topic}"
        shown = [panel for i, (panel, own) in enumerate(panels) if i < _MOST_PANELS or own]
        yield Figure(name, environment, caption, shown, columns=columns)


def _probes(
    record: Record, environment: int, grid_point: int, agents: list[int]
) -> Iterator[tuple[int | None, str, Floats]]:
    """Yield (agent, name, array) for each probe with one or two dimensions. The environment's
    probes come first, with None as the agent."""
    for prefix, some in (
        ("environment/", agents),
        ("agent/", featured(record, agents, MOST_AGENTS)),
    ):
        for agent in some:
            for name, array in record.arrays[environment, agent, grid_point].items():
                if name.startswith(prefix) and array.ndim in (1, 2) and np.isfinite(array).any():
                    yield agent if prefix == "agent/" else None, name.removeprefix(prefix), array


def _panel(title: str, topic: str, style: int, array: Floats) -> Panel:
    if array.ndim == 2:
        return Panel("matrix", title, matrix=array)
    kept = np.arange(0, len(array), math.ceil(len(array) / _LONGEST_LINE))
    return Panel(
        "curves",
        title,
        "position in the probe",
        topic,
        [Series(style, kept.astype(float), array[kept])],
    )
