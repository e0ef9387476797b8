"""What any table is made of, in a form that belongs to no output format."""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from bench_core.results.manifest import AgentInfo
from bench_core.results.standings import RankMark, Standing

SETTING = "tuned to"  # the heading of a column of text
SIGNS = {"best": "*", "tied": "~", "": ""}
LEGEND = (
    "Mean ± 95% t interval over repeats. * is the best; ~ cannot be told from the best "
    "(paired t tests against it at 5%, with Holm's correction over the column)."
)


@dataclass(frozen=True)
class Cell:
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
    rows: list[tuple[int, list[Cell]]] = field(default_factory=list)  # each with its agent
    notes: list[str] = field(default_factory=list)
    ranks: bool = False  # it sums up other tables
    track: str = ""
    detail: bool = False  # it is too much for a terminal


def display_name(agent: AgentInfo) -> str:
    return agent.label + " (control)" * agent.control + " (oracle)" * agent.oracle


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def column_of(rows: Sequence[Standing], absence: Callable[[int], str]) -> dict[int, Cell]:
    """A column shares its decimals: three digits of its typical mean, and one of its margin."""
    known = [row.estimate for row in rows if row.estimate and row.estimate.n]
    decimals = decimals_of([abs(found.mean) for found in known], 3)
    decimals = min(max(decimals, decimals_of([found.margin for found in known], 1)), decimals + 1)
    cells = {}
    for row in rows:
        if row.estimate is None or not row.estimate.n:
            cells[row.agent] = Cell("" if row.estimate else absence(row.agent))
        else:
            mean, margin = (f"{n:z,.{decimals}f}" for n in (row.estimate.mean, row.estimate.margin))
            cells[row.agent] = Cell(
                mean, margin * (row.estimate.n > 1), row.mark, row.estimate.mean
            )
    return cells


def decimals_of(sizes: Sequence[float], digits: int) -> int:
    typical = statistics.median([size for size in sizes if size > 1e-12] or [10**digits])
    return max(0, digits - 1 - math.floor(math.log10(typical)))
