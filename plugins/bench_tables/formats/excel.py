"""Parquet and workbooks, whose cells say whether they are numbers."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from bench_tables.columns.cells import Cells, factorized, format_number
from bench_tables.formats.raw_table import (
    HEADER_SEARCH,
    RawTable,
    find_first_row,
    positional_names,
    without_non_data_rows,
)
from bench_tables.formats.unpacking import Source
from bench_tables.names import no_column_error, normalized, quoted
from bench_tables.options import TableOptions


def read_workbook(source: Source, options: TableOptions) -> RawTable:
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
    tops = {n: [list(map(_text, row)) for row in grid[:HEADER_SEARCH]] for n, grid in grids.items()}
    firsts = {
        n: row for n, top in tops.items() if (row := find_first_row(top, options)) is not None
    }
    if len(firsts) > 1:
        raise ValueError(f"several sheets fit. Set sheet to {' or '.join(map(quoted, firsts))}")
    if not firsts:
        rows = [row for top in tops.values() for row in top[:20]]
        widest = max(rows, key=lambda row: sum(map(bool, row)), default=[])
        raise (
            no_column_error(*options.header_key, widest)
            if options.header_key and rows
            else ValueError("is empty")
        )
    ((name, first),) = firsts.items()
    header, start = tops[name][first], first + (options.header is not False)
    titles = (
        positional_names(len(header)) if options.header is False else list(map(normalized, header))
    )
    body = list(zip(*grids[name][start:])) or [()] * len(titles)
    lines = np.arange(start + 1, len(grids[name]) + 1)
    raw = RawTable(titles, list(map(_mixed_cells, body)), lines)
    raw.guessed_header = options.header is not False
    if any(cell.strip() for row in tops[name][:first] for cell in row):
        raw.notes.append(f"The header is on line {first + 1}; what is above it is left out.")
    return without_non_data_rows(raw, options)


def _mixed_cells(values: Sequence[Any]) -> Cells:
    found = [each.total_seconds() if type(each) is datetime.timedelta else each for each in values]
    numbers = np.array([each if type(each) in (int, float) else np.nan for each in found], float)
    rows = np.flatnonzero(np.isnan(numbers)).astype(np.int32)
    return Cells(len(found), numbers, rows, *factorized([_text(found[row]) for row in rows]))


def _text(cell: Any) -> str:
    return format_number(cell) if isinstance(cell, float) else str(cell)
