"""Reads Excel and OpenDocument workbooks."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from bench_tables.column_lookup import no_column_error, normalized, quoted
from bench_tables.columns.cells import Cells, factorized, format_number
from bench_tables.formats.raw_table import (
    HEADER_SEARCH,
    RawTable,
    find_first_row,
    positional_names,
    without_non_data_rows,
)
from bench_tables.formats.unpacking import Source
from bench_tables.options import TableOptions


def read_workbook(source: Source, options: TableOptions) -> RawTable:
    """Read the worksheet that `sheet` names, or else the only one that has the wanted columns."""
    from python_calamine import CalamineError, CalamineWorkbook

    wanted = options.sheet
    try:
        book = CalamineWorkbook.from_filelike(source.whole())
        names = [n for n in book.sheet_names if wanted is None or n.casefold() == wanted.casefold()]
        grids = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except CalamineError:
        raise ValueError("is a locked or damaged workbook. Save it as .xlsx") from None
    if not grids:
        raise ValueError(f"sheet: choose from {', '.join(map(quoted, book.sheet_names))}")
    top_rows = {
        n: [list(map(_text, row)) for row in grid[:HEADER_SEARCH]] for n, grid in grids.items()
    }
    first_rows = {
        n: row for n, top in top_rows.items() if (row := find_first_row(top, options)) is not None
    }
    if len(first_rows) > 1:
        raise ValueError(f"several sheets fit. Set sheet to {' or '.join(map(quoted, first_rows))}")
    if not first_rows:
        rows = [row for top in top_rows.values() for row in top[:20]]
        widest = max(rows, key=lambda row: sum(map(bool, row)), default=[])
        if options.header_key and rows:
            raise no_column_error(*options.header_key, widest)
        raise ValueError("is empty")
    ((name, first),) = first_rows.items()
    header = top_rows[name][first]
    if options.header is False:
        titles, start = positional_names(len(header)), first
    else:
        titles, start = list(map(normalized, header)), first + 1
    body = list(zip(*grids[name][start:])) or [()] * len(titles)
    lines = np.arange(start + 1, len(grids[name]) + 1)
    raw = RawTable(titles, list(map(_mixed_cells, body)), lines)
    raw.guessed_header = options.header is not False
    if any(cell.strip() for row in top_rows[name][:first] for cell in row):
        raw.notes.append(f"The header is on line {first + 1}; what is above it is left out.")
    return without_non_data_rows(raw, options)


def _mixed_cells(values: Sequence[Any]) -> Cells:
    """Convert a column that may mix numbers and text. A duration becomes its seconds."""
    found = [each.total_seconds() if type(each) is datetime.timedelta else each for each in values]
    numbers = np.array([each if type(each) in (int, float) else np.nan for each in found], float)
    rows = np.flatnonzero(np.isnan(numbers)).astype(np.int32)
    return Cells(len(found), numbers, rows, *factorized([_text(found[row]) for row in rows]))


def _text(cell: Any) -> str:
    return format_number(cell) if isinstance(cell, float) else str(cell)
