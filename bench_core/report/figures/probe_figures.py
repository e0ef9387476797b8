"""The arrays that an environment and its agents kept of the first repeat."""

from collections.abc import Iterator

import numpy as np

from bench_core.contracts.arrays import Floats
from bench_core.report.figures.environment_figures import MOST_AGENTS, best_agents, numeric
from bench_core.report.figures.model import NO_AGENT, Figure, Panel, Series
from bench_core.report.tables import featured
from bench_core.results.record import Record
from bench_core.suite.entries import assignments

_MOST_POINTS, _MOST_PROBES, _MOST_PANELS, _LONGEST_LINE = 4, 6, 30, 2500


def probe_figures(record: Record, environment: int) -> Iterator[Figure]:
    """Probes with one name, or one name before a slash, stand side by side.

    A numeric grid key is shown at its middle value; any other, at each value.
    """
    info, agents = record.environments[environment], best_agents(record, environment)
    middle = {key: values[len(values) // 2] for key, values in info.grid.items() if numeric(values)}
    spots = [i for i, point in enumerate(info.points) if middle.items() <= point.values.items()]
    found: dict[tuple[str, int], list[tuple[Panel, bool]]] = {}  # and whether it is the user's
    for spot in spots[:_MOST_POINTS]:
        place = {key: value for key, value in info.points[spot].values.items() if key not in middle}
        for agent, name, array in _probes(record, environment, spot, agents):
            owner = "true" if agent is None else record.agents[agent].label
            topic, _, part = name.partition("/")
            lines = [", ".join(filter(None, [owner, part])), assignments(place)]
            panel = _panel(
                "\n".join(filter(None, lines)), topic, NO_AGENT if agent is None else agent, array
            )
            own = agent is not None and record.agents[agent].own
            found.setdefault((topic, array.ndim), []).append((panel, own))
    for number, ((topic, rank), panels) in enumerate(found.items()):
        if number >= _MOST_PROBES and not any(own for _, own in panels):
            continue
        caption = f"{info.label}: {topic} in the first repeat"
        caption += f", at {assignments(middle)}." if middle else "."
        each = len(panels) // len(spots[:_MOST_POINTS])
        columns = each if rank == 2 and 1 < each <= 6 else 2 + rank
        name = f"{info.label} {topic}"
        shown = [panel for i, (panel, own) in enumerate(panels) if i < _MOST_PANELS or own]
        yield Figure(name, environment, caption, shown, columns=columns)


def _probes(
    record: Record, environment: int, spot: int, agents: list[int]
) -> Iterator[tuple[int | None, str, Floats]]:
    """The environment's, then the agents'. Only rows and matrices can be drawn."""
    for prefix, some in (
        ("environment/", agents),
        ("agent/", featured(record, agents, MOST_AGENTS)),
    ):
        for agent in some:
            for name, array in record.arrays[environment, agent, spot].items():
                if name.startswith(prefix) and array.ndim in (1, 2) and np.isfinite(array).any():
                    yield agent if prefix == "agent/" else None, name.removeprefix(prefix), array


def _panel(title: str, topic: str, style: int, array: Floats) -> Panel:
    if array.ndim == 2:
        return Panel("matrix", title, matrix=array)
    kept = np.arange(0, len(array), -(-len(array) // _LONGEST_LINE))
    return Panel(
        "curves",
        title,
        "position in the probe",
        topic,
        [Series(style, kept.astype(float), array[kept])],
    )
