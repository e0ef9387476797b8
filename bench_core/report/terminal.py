"""The tables, for a terminal or a pipe."""

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from bench_core.report.console import printable
from bench_core.report.tables import LEGEND, SIGNS, Table, all_tables, display_name
from bench_core.results.record import Record

_STYLES = {"best": "bold green", "tied": "green", "": ""}
_GAP, _WIDEST_HEADING, _NARROWEST_NAME = 3, 18, 12


def print_tables(record: Record, console: Console) -> None:
    console.print(Text(printable(record.manifest.suite.title), "bold underline"))
    tables = all_tables(record)
    for table in tables:
        console.print(Text(f"\n{printable(table.title)}", "bold"))
        console.print(Text(printable(table.caption), "dim"), soft_wrap=not table.rows)
        for grid in _grids(record, table, console.width):
            console.print(grid)
        for note in table.notes:
            console.print(Text(printable(note), "dim"))
    if any(table.rows for table in tables):
        ties = any(cell.mark == "tied" for t in tables for _, cells in t.rows for cell in cells)
        console.print(Text(f"\n{LEGEND}" + " More repeats can break ties." * ties, "dim"))


def _grids(record: Record, table: Table, width: int) -> list[Grid]:
    """Columns that do not fit go to a further grid, so that no figure is wrapped or cut."""
    names = [display_name(record.agents[agent]) for agent, _ in table.rows]
    columns = [_column(table, index) for index in range(len(table.headings))]
    sizes = [
        max(min(cell_len(heading), _WIDEST_HEADING), *(text.cell_len for text in column))
        for heading, column in zip(table.headings, columns)
    ]
    room = max(_NARROWEST_NAME, width - _GAP - max(sizes, default=0))
    first = min(room, max(map(cell_len, ["agent", *names])))
    parts: list[list[int]] = []
    for index, size in enumerate(sizes):
        if not parts or first + sum(sizes[i] + _GAP for i in parts[-1]) + size + _GAP > width:
            parts.append([])
        parts[-1].append(index)
    grids = [Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False) for _ in parts]
    for grid, part in zip(grids, parts):
        grid.add_column("agent", width=first, overflow="fold")
        for i in part:
            grid.add_column(
                Text(table.headings[i]), justify="right", width=sizes[i], overflow="fold"
            )
        for row, name in enumerate(names):
            grid.add_row(Text(printable(name)), *(columns[i][row] for i in part))
    return grids


def _column(table: Table, index: int) -> list[Text]:
    """The ± signs line up. The mark goes in front, where no padding is trimmed."""
    cells = [row[index] for _, row in table.rows]
    mean, margin = (max(len(getattr(c, part)) for c in cells) for part in ("text", "margin"))
    return [
        Text(
            f"{SIGNS[cell.mark]} {cell.text:>{mean}}"
            + (f" ± {cell.margin:>{margin}}" if cell.margin else ""),
            "red" if cell.text == "failed" else _STYLES[cell.mark],
        )
        for cell in cells
    ]
