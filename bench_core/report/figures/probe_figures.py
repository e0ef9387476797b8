"""The arrays that an environment and its agents kept of the first repeat."""

from collections.abc import Iterator

import numpy as np

from bench_core.contracts.arrays import Floats
from bench_core.report.figures.grid_figures import MOST_AGENTS, best_agents, numeric
from bench_core.report.figures.model import Figure, Panel, Series
from bench_core.results.record import Record
from bench_core.suite.entries import assignments

_MOST_POINTS, _MOST_PROBES, _MOST_PANELS, _LONGEST_LINE = 4, 6, 30, 2500
_NO_AGENT = 10  # the black style


def probe_figures(record: Record, environment: int) -> Iterator[Figure]:
    """Probes with one name, or one name before a slash, stand side by side.

    A numeric grid key is shown at its middle value; any other, at each value.
    """
    info, agents = record.environments[environment], best_agents(record, environment)
    middle = {key: values[len(values) // 2] for key, values in info.grid.items() if numeric(values)}
    spots = [i for i, point in enumerate(info.points) if middle.items() <= point.values.items()]
    found: dict[tuple[str, int], list[Panel]] = {}
    for spot in spots[:_MOST_POINTS]:
        place = {key: value for key, value in info.points[spot].values.items() if key not in middle}
        for owner, agent, name, array in _probes(record, environment, spot, agents):
            topic, _, part = name.partition("/")
            lines = [", ".join(filter(None, [owner, part])), assignments(place)]
            panel = _panel("\n".join(filter(None, lines)), topic, agent, array)
            found.setdefault((topic, array.ndim), []).append(panel)
    for (topic, rank), panels in list(found.items())[:_MOST_PROBES]:
        caption = f"{info.label}: {topic} in the first repeat"
        caption += f", at {assignments(middle)}." if middle else "."
        each = len(panels) // len(spots[:_MOST_POINTS])
        columns = each if rank == 2 and 1 < each <= 6 else 2 + rank
        name = f"{info.label} {topic}"
        yield Figure(name, environment, caption, panels[:_MOST_PANELS], columns=columns)


def _probes(
    record: Record, environment: int, spot: int, agents: list[int]
) -> Iterator[tuple[str, int, str, Floats]]:
    """The environment's, then the agents'. Only rows and matrices can be drawn."""
    for prefix, some in (("environment/", agents), ("agent/", agents[:MOST_AGENTS])):
        for agent in some:
            for name, array in record.arrays[environment, agent, spot].items():
                if name.startswith(prefix) and array.ndim in (1, 2) and np.isfinite(array).any():
                    own = (record.agents[agent].label, agent)
                    owner = own if prefix == "agent/" else ("true", _NO_AGENT)
                    yield *owner, name.removeprefix(prefix), array


def _panel(title: str, topic: str, style: int, array: Floats) -> Panel:
    if array.ndim == 2:
        return Panel("matrix", title, matrix=array)
    kept = np.arange(0, len(array), -(-len(array) // _LONGEST_LINE))
    return Panel("curves", title, "index", topic, [Series(style, kept.astype(float), array[kept])])
