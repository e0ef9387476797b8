"""Parquet and workbooks, whose cells say whether they are numbers."""

import datetime
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from bench_tables.cells import Cells, factorized, joined, spelled
from bench_tables.sheet import (
    HEADER_SEARCH,
    Sheet,
    by_position,
    check_size,
    cleaned,
    first_row,
)
from bench_tables.sources import LARGEST_FILE, Progress, Source, source_of
from bench_tables.wishes import Wishes
from bench_tables.words import key_of, no_column, quoted, tidied

_INDEX = re.compile(r"__(index_level_\d+|null_dask_index)__")


def read_parts(folder: Path, wishes: Wishes, progress: Progress) -> Sheet:
    """Part 2 comes before part 10. A folder called key=value adds that column."""

    def order(name: Path) -> list[str]:
        return [re.sub(r"\d+", lambda digits: digits[0].zfill(30), step) for step in name.parts]

    names = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    parts: list[Sheet] = []
    for name in sorted((n for n in names if not any(s[0] in "._" for s in n.parts)), key=order):
        try:
            source = source_of(folder / name, progress)
            if source.head(4) != b"PAR1":
                raise ValueError("is no Parquet part. Name one file, or move it out of the folder")
            part = read_parquet(source, wishes)
            for key, _, value in (step.partition("=") for step in name.parts[:-1] if "=" in step):
                if key not in part.names:
                    text = unquote(value).replace("__HIVE_DEFAULT_PARTITION__", "")
                    part.names.append(key)
                    part.columns.append(Cells.of_texts([text] * len(part.lines)))
            if parts and sorted(filter(None, part.names)) != sorted(filter(None, parts[0].names)):
                raise ValueError("has other columns than the first part. Move it out of the folder")
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        parts.append(part)
        check_size(sum(len(each.lines) for each in parts), len(part.names))
    if not parts:
        raise ValueError("is a folder with no Parquet parts. Name a file")
    titles = list(filter(None, parts[0].names))
    columns = [joined([part.columns[part.index("path", t)] for part in parts]) for t in titles]
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    if any("" in part.names for part in parts):
        notes.append("Left out: the parts' nameless index.")
    return Sheet(titles, columns, np.arange(1, sum(len(part.lines) for part in parts) + 1), notes)


def read_parquet(source: Source, wishes: Wishes) -> Sheet:
    import pyarrow as pa
    from pyarrow import parquet

    from bench_tables.arrow import categorical_columns, cells_of

    try:
        file = parquet.ParquetFile(pa.BufferReader(source.whole().getvalue()))
        facts = file.metadata
        check_size(facts.num_rows, facts.num_columns)
        groups = map(facts.row_group, range(facts.num_row_groups))
        if sum(group.total_byte_size for group in groups) > LARGEST_FILE:
            raise ValueError(f"unpacks to more than {LARGEST_FILE:,} bytes. Use a part of it")
        table = file.read()
    except (pa.ArrowException, OSError, UnicodeError):
        raise ValueError("is a damaged Parquet file. Save it again") from None
    categorical = categorical_columns(file)
    sheet = Sheet([], [], np.arange(1, table.num_rows + 1))
    for place, (field, column) in enumerate(zip(table.schema, table.columns), 1):
        title = "" if _INDEX.fullmatch(name := field.name) else tidied(name)
        title = str(place) if wishes.header is False and title else title
        as_text = wishes.wants_text(title)
        try:
            cells = cells_of(field, column, categorical=name in categorical, as_text=as_text)
        except (pa.ArrowException, UnicodeError):
            if as_text or key_of(title) in map(key_of, wishes.times):
                raise ValueError(
                    f"{quoted(name)} holds neither numbers nor text. Name another column"
                ) from None
            sheet.notes.append(f"Left out: {quoted(name)}, which holds neither numbers nor text.")
            continue
        sheet.names.append(title)
        sheet.columns.append(cells)
    return sheet


def read_workbook(source: Source, wishes: Wishes) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook

    wanted = wishes.sheet
    try:
        book = CalamineWorkbook.from_filelike(source.whole())
        names = [n for n in book.sheet_names if wanted is None or n.casefold() == wanted.casefold()]
        grids = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except CalamineError:
        raise ValueError("is a locked or damaged workbook. Save it as .xlsx") from None
    if not grids:
        raise ValueError(f"sheet: choose from {', '.join(map(quoted, book.sheet_names))}")
    tops = {n: [list(map(_text, row)) for row in grid[:HEADER_SEARCH]] for n, grid in grids.items()}
    firsts = {n: row for n, top in tops.items() if (row := first_row(top, wishes)) is not None}
    if len(firsts) > 1:
        raise ValueError(f"several sheets fit. Set sheet to {' or '.join(map(quoted, firsts))}")
    if not firsts:
        rows = [row for top in tops.values() for row in top[:20]]
        widest = max(rows, key=lambda row: sum(map(bool, row)), default=[])
        raise (
            no_column(*wishes.anchor, widest) if wishes.anchor and rows else ValueError("is empty")
        )
    ((name, first),) = firsts.items()
    header, start = tops[name][first], first + (wishes.header is not False)
    titles = by_position(len(header)) if wishes.header is False else list(map(tidied, header))
    body = list(zip(*grids[name][start:])) or [()] * len(titles)
    lines = np.arange(start + 1, len(grids[name]) + 1)
    sheet = Sheet(titles, list(map(_mixed_cells, body)), lines)
    sheet.guessed_header = wishes.header is not False
    if any(cell.strip() for row in tops[name][:first] for cell in row):
        sheet.notes.append(f"The header is on line {first + 1}; what is above it is left out.")
    return cleaned(sheet, wishes)


def _mixed_cells(values: Sequence[Any]) -> Cells:
    found = [each.total_seconds() if type(each) is datetime.timedelta else each for each in values]
    numbers = np.array([each if type(each) in (int, float) else np.nan for each in found], float)
    rows = np.flatnonzero(np.isnan(numbers)).astype(np.int32)
    return Cells(len(found), numbers, rows, *factorized([_text(found[row]) for row in rows]))


def _text(cell: Any) -> str:
    return spelled(cell) if isinstance(cell, float) else str(cell)
