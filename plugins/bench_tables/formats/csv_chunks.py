"""Reads the plain pieces of a text file with pandas, several at once."""

import io
import re
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from bench_tables.columns.cells import Cells
from bench_tables.columns.column import Column
from bench_tables.columns.missing import MissingValues

_NUMBERS, _TIMESTAMPS = None, "S40"  # as pandas's dtype
# Before 3.1, pandas's default may miss a number's last digit, and so differ from Python's float.
_ROUNDS_WRONGLY = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_PRECISION: Literal["round_trip"] | None = "round_trip" if _ROUNDS_WRONGLY else None
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d(\.\d+)?)?")


class PandasChunkParser:
    """The columns at the start of the file say how each is best read."""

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
        """The columns, if each line is a row with all its cells."""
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
        delimiters = found[0].size * (len(found) - 1)
        for cells in found if '"' in chunk else ():
            if self._delimiter in "".join(cells.spellings):
                inside = np.array([text.count(self._delimiter) for text in cells.spellings])
                delimiters += int(inside[cells.codes].sum())
        raw = np.frombuffer(content, np.uint8)
        lines = np.count_nonzero(raw == ord("\n")) + (not chunk.endswith("\n"))
        counted = np.count_nonzero(raw == ord(self._delimiter))
        return found if lines == found[0].size and counted == delimiters else None

    def _columns(self, content: bytes, types: list[Any]) -> list[Cells | None]:
        """None for each that is not of its type."""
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
        fractions = values.dtype.kind == "f" and any(
            (np.floor(part) < part).any() for part in (values[:100], values)
        )
        return Cells.of_numbers(values.astype(np.float64), self._mark if fractions else None)


def _type_of(column: Column, as_text: bool) -> Any:
    if not as_text and (column.numeric or column.empty):
        return _NUMBERS
    spellings = column.cells.spellings
    if 2 * len(spellings) < column.cells.size and not column.numeric:
        return "category"
    dated = len(spellings) > 200 and all(map(_ISO.fullmatch, filter(None, spellings[:200])))
    return _TIMESTAMPS if dated and not as_text else object


def _timestamps(texts: Any) -> Cells | None:
    """A million times would be a million strings. NumPy also takes "now", a year, or a zone."""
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
