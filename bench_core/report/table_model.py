"""The format-independent model of a result table, and the formatting of its numbers."""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from bench_core.results.manifest import AgentInfo
from bench_core.results.record import Record
from bench_core.results.standings import RankMark, Standing

SETTING = "tuned to"  # the heading of the column that lists the tuned parameter values
SIGNS = {"best": "*", "tied": "~", "": ""}
_LEGEND = (
    "Mean ± 95% t interval over repeats. * is the best; ~ cannot be told from the best "
    "(paired t tests against it at 5%, with Holm's correction over the column)."
)


@dataclass(frozen=True)
class Cell:
    """A formatted mean and margin. `value` is the unrounded number, by which the page sorts."""

    text: str
    margin: str = ""
    mark: RankMark = ""
    value: float | None = None

    def __str__(self) -> str:
        return f"{self.text} ± {self.margin}" if self.margin else self.text


@dataclass(frozen=True)
class ResultTable:
    title: str
    caption: str
    headings: list[str] = field(default_factory=list)  # of the columns after the agent's
    rows: list[tuple[int, list[Cell]]] = field(default_factory=list)  # (agent's index, its cells)
    notes: list[str] = field(default_factory=list)
    ranks: bool = False  # whether it ranks agents over several environments
    track: str = ""
    detail: bool = False  # whether it is left out of the terminal's output


def legend_of(record: Record) -> str:
    """Return the sentences that explain the tables' intervals and marks."""
    logs = [info.is_log for info in record.environments]
    if not any(logs):
        return _LEGEND
    both = "over the log's rows and the repeats"
    covered = both if all(logs) else f"over repeats; for an estimated reward, {both}"
    return _LEGEND.replace("over repeats", covered)


def display_name(agent: AgentInfo) -> str:
    name = agent.label
    if agent.control:
        name += " (control)"
    if agent.oracle:
        name += " (oracle)"
    return name


def counted(count: int, noun: str) -> str:
    """Return a phrase such as "1 repeat" or "1,000 repeats"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def column_of(rows: Sequence[Standing], absence: Callable[[int], str]) -> dict[int, Cell]:
    """Format a column of standings as cells, keyed by agent.

    All cells get the same number of decimals: enough for three significant digits of the median
    mean, and one more if the median margin needs it. `absence` gives the text for an agent that has
    no result.
    """
    known = [row.estimate for row in rows if row.estimate and row.estimate.n]
    decimals = decimals_of([abs(found.mean) for found in known], 3)
    decimals = min(max(decimals, decimals_of([found.margin for found in known], 1)), decimals + 1)
    cells = {}
    for row in rows:
        if row.estimate is None or not row.estimate.n:
            cells[row.agent] = Cell("" if row.estimate else absence(row.agent))
        else:
            mean, margin = (f"{n:z,.{decimals}f}" for n in (row.estimate.mean, row.estimate.margin))
            if row.estimate.n == 1:
                margin = ""
            cells[row.agent] = Cell(mean, margin, row.mark, row.estimate.mean)
    return cells


def decimals_of(sizes: Sequence[float], digits: int) -> int:
    """Return the decimals that show the median nonzero size with this many significant digits."""
    typical = statistics.median([size for size in sizes if size > 1e-12] or [10**digits])
    return max(0, digits - 1 - math.floor(math.log10(typical)))
