"""The fast path for long CSV files: pandas parses each chunk whose rows are all regular.

Python's csv module, which takes the other chunks, needs about ten times as long.
"""

import io
import re
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from bench_tables.columns.cells import Cells
from bench_tables.columns.column import Column
from bench_tables.columns.missing import MissingValues

# The dtypes that pandas is asked for: None lets it parse numbers, and timestamps come as bytes.
_NUMBERS, _TIMESTAMPS = None, "S40"
# Before 3.1, pandas's default may miss a number's last digit, and so differ from Python's float.
_ROUNDS_WRONGLY = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_PRECISION: Literal["round_trip"] | None = "round_trip" if _ROUNDS_WRONGLY else None
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d(\.\d+)?)?")


class PandasChunkParser:
    """Parses chunks of one file, with the column types that the head of the file suggests.

    `texts` holds the indices of the columns that must stay text.
    """

    def __init__(
        self,
        head: Sequence[Column],
        texts: set[int],
        missing: MissingValues,
        delimiter: str,
        mark: str | None,
    ) -> None:
        self._missing, self._delimiter = missing, delimiter
        self._types = [_type_of(column, place in texts) for place, column in enumerate(head)]
        marks = {m for column, t in zip(head, self._types) if t is _NUMBERS for m in column.marks}
        if not marks and delimiter != ";":
            marks = {"."}
        self._mark = mark or (marks.pop() if len(marks) == 1 else None)

    def parse(self, chunk: str) -> list[Cells] | None:
        """Return the chunk's columns, or None unless every line is one row with all its cells."""
        if "\0" in chunk or chunk.startswith("\ufeff"):
            return None
        if not self._delimiter.isascii() or self._delimiter == self._mark:
            return None
        content = chunk.encode()
        try:
            columns = self._columns(content, self._types)
            if None in columns:
                types = [t if cells else object for t, cells in zip(self._types, columns)]
                columns = self._columns(content, types)
        except (ValueError, OverflowError):
            return None
        found = list(filter(None, columns))
        # pandas pads short rows silently, so the lines and the delimiters are counted.
        delimiters = found[0].size * (len(found) - 1)
        has_quotes = '"' in chunk
        for cells in found:
            if has_quotes and self._delimiter in "".join(cells.spellings):
                inside = np.array([text.count(self._delimiter) for text in cells.spellings])
                delimiters += int(inside[cells.codes].sum())
        raw = np.frombuffer(content, np.uint8)
        lines = np.count_nonzero(raw == ord("\n"))
        if not chunk.endswith("\n"):
            lines += 1
        counted = np.count_nonzero(raw == ord(self._delimiter))
        return found if lines == found[0].size and counted == delimiters else None

    def _columns(self, content: bytes, types: list[Any]) -> list[Cells | None]:
        """Parse the chunk with these dtypes. A column that does not fit its dtype gives None."""
        numbers = [place for place, kind in enumerate(types) if kind is _NUMBERS]
        frame = pd.read_csv(
            io.BytesIO(content),
            sep=self._delimiter,
            header=None,
            dtype={place: kind for place, kind in enumerate(types) if kind is not _NUMBERS},
            na_values=dict.fromkeys(numbers, self._missing.non_numeric_markers),  # type: ignore[arg-type]
            keep_default_na=False,
            decimal=self._mark or ".",
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            float_precision=_PRECISION,
        )
        if len(frame.columns) != len(types):
            raise ValueError
        return [self._cells(series, kind) for (_, series), kind in zip(frame.items(), types)]

    def _cells(self, series: Any, kind: Any) -> Cells | None:
        if kind == "category":
            codes, spellings = series.array.codes, series.array.categories.to_numpy(object)
            if not all(type(each) is str for each in spellings):  # pandas made them numbers
                return None
            return Cells(len(codes), codes=codes.astype(np.int32), spellings=spellings)
        values = series.to_numpy()
        if kind is object:
            return Cells.of_texts(values)
        if kind == _TIMESTAMPS:
            return _timestamps(values.astype(_TIMESTAMPS))
        if values.dtype.kind not in ("if" if self._mark else "i"):
            return None
        # The first 100 values usually show a fraction, which saves a pass over the rest.
        fractions = values.dtype.kind == "f" and any(
            (np.floor(part) < part).any() for part in (values[:100], values)
        )
        return Cells.of_numbers(values.astype(np.float64), self._mark if fractions else None)


def _type_of(column: Column, as_text: bool) -> Any:
    """Choose the dtype for a column, from its cells in the head of the file."""
    if not as_text and (column.numeric or column.empty):
        return _NUMBERS
    spellings = column.cells.spellings
    if 2 * len(spellings) < column.cells.size and not column.numeric:
        return "category"
    dated = len(spellings) > 200 and all(map(_ISO.fullmatch, filter(None, spellings[:200])))
    return _TIMESTAMPS if dated and not as_text else object


def _timestamps(texts: Any) -> Cells | None:
    """Parse ISO timestamps from bytes, or return None if any has another form.

    This avoids a Python string for each row, which would double the time to read such a file.
    """
    # NumPy also accepts "now", a lone year or a zone, so the bytes are checked first: the dash
    # and the colon of YYYY-MM-DD hh:mm, and then no letter, plus sign or overlong text.
    letters = texts.view(np.uint8).reshape(len(texts), -1)
    sound = (letters[:, 4] == ord("-")) & (letters[:, 13] == ord(":")) | (letters[:, 0] == 0)
    tail = letters[:, 16:]
    if not sound.all() or tail[:, -1].any() or tail.max() > ord(":") or (tail - 1 < ord("-")).any():
        return None
    try:
        times = texts.astype("M8[us]")
    except ValueError:
        return None
    cells = Cells.of_numbers(np.where(np.isnat(times), np.nan, times.astype(np.float64)))
    cells.holds_times = True
    return cells
