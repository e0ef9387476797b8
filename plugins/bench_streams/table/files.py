"""Opens a table's file. Its content decides what kind it is, not its name."""

import datetime
import gc
import io
from pathlib import Path
from typing import Any

import numpy as np

from bench_streams.table.sheet import Sheet, from_rows, header_row, no_column, quoted, tidied
from bench_streams.table.text_files import read_text

LARGEST_FILE = 2 * 10**9
_INSTALL = "needs a reader that is not installed. Run: pip install 'shiftbench[tables]'"


def read_sheet(
    path: Path, target: str, sheet: str | None, encoding: str | None, delimiter: str | None
) -> Sheet:
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise ValueError(f"is over the limit of {LARGEST_FILE:,} bytes. Use a part of it")
        content = path.read_bytes()
    except OSError as error:
        raise ValueError(f"path: {path} cannot be read: {error.strerror}") from None
    collecting = gc.isenabled()
    gc.disable()  # it would walk a million new lists again and again
    try:
        if content.startswith(b"PAR1"):
            return _parquet(content)
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return _workbook(content, target, sheet)
        if content.startswith((b"\x1f\x8b", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")):
            raise ValueError("is compressed. Unpack it first")
        return read_text(content, target, encoding, delimiter)
    except ImportError:
        raise ValueError(_INSTALL) from None
    finally:
        if collecting:
            gc.enable()


def _parquet(content: bytes) -> Sheet:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        table = parquet.read_table(pa.BufferReader(content))
    except (pa.ArrowException, OSError):
        raise ValueError("is a damaged Parquet file. Save it again") from None
    sheet = Sheet([], [], np.arange(1, table.num_rows + 1))
    for name, column in zip(table.column_names, table.columns):
        try:
            sheet.columns.append(column.cast(pa.large_string()).fill_null("").to_numpy())
            sheet.names.append(tidied(name))
        except pa.ArrowException:
            sheet.notes.append(f"Left out: {quoted(name)}, which holds neither numbers nor text.")
    return sheet


def _workbook(content: bytes, target: str, wanted: str | None) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [n for n in book.sheet_names if wanted is None or n.casefold() == wanted.casefold()]
        grids = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except CalamineError:
        raise ValueError("is a zip, or a locked or damaged workbook. Save it as .xlsx") from None
    if not grids:
        raise ValueError(f"sheet: choose from {', '.join(map(quoted, book.sheet_names))}")
    headers = {
        name: row
        for name, grid in grids.items()
        if (row := header_row((list(map(_text, row)) for row in grid), target)) is not None
    }
    if len(headers) > 1:
        choices = " or ".join(map(quoted, headers))
        raise ValueError(f"several sheets have the column {quoted(target)}. Set sheet to {choices}")
    if not headers:
        tops = [[_text(cell) for cell in row] for grid in grids.values() for row in grid[:20]]
        raise no_column("target", target, max(tops, key=lambda r: sum(map(bool, r)), default=[]))
    ((name, header),) = headers.items()
    rows = [list(map(_text, row)) for row in grids[name]]
    return from_rows(rows, range(1, len(rows) + 1), header)


def _text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell.total_seconds() if isinstance(cell, datetime.timedelta) else cell)
