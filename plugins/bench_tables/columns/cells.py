"""Compact storage for the cells of one column, which may mix numbers and text."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bench_core import Booleans, Floats
from bench_tables.columns.declared_types import DeclaredType, common_type

MAX_CELLS = 250_000_000  # 2 GB of doubles

Codes = NDArray[np.int32]
Texts = NDArray[Any]  # of str


@dataclass
class Cells:
    """One column's cells. Numbers are stored in an array, and text is dictionary-encoded.

    A spelling is a distinct text, exactly as the file has it. A column without numbers has no
    `numbers` array, and rows without text have no code.
    """

    size: int
    numbers: Floats | None = None  # NaN where a cell is empty, or text that is not yet read
    rows: Codes | None = None  # the rows that hold text; None if all do
    codes: Codes = field(default_factory=lambda: np.zeros(0, np.int32))  # for each text row
    spellings: Texts = field(default_factory=lambda: np.zeros(0, object))  # the text of each code
    mark: str | None = None  # the decimal mark by which `numbers` were read from text
    declared: DeclaredType = field(default_factory=DeclaredType)
    holds_times: bool = False  # `numbers` are times, in microseconds from 1970

    @classmethod
    def of_texts(cls, texts: Sequence[str] | Texts) -> "Cells":
        codes, spellings = factorized(texts)
        return cls(len(codes), codes=codes, spellings=spellings)

    @classmethod
    def of_numbers(cls, numbers: Floats, mark: str | None = None) -> "Cells":
        return cls(len(numbers), numbers, np.zeros(0, np.int32), mark=mark)

    @property
    def places(self) -> Codes:
        """The indices of the rows that hold text."""
        return np.arange(self.size, dtype=np.int32) if self.rows is None else self.rows

    @property
    def number_count(self) -> int:
        return 0 if self.numbers is None else self.size - int(np.isnan(self.numbers).sum())

    def text(self, row: int) -> str:
        """Return one cell as text."""
        if self.rows is None:
            return str(self.spellings[self.codes[row]])
        if (place := self.rows.searchsorted(row)) < len(self.rows) and self.rows[place] == row:
            return str(self.spellings[self.codes[place]])
        assert self.numbers is not None
        return self._format_value(self.numbers[row])

    def per_row(self, by_code: NDArray[Any], others: Any) -> NDArray[Any]:
        """Expand one value for each spelling to one for each row.

        Rows without text get `others`.
        """
        if self.rows is None:
            return by_code[self.codes]
        found = np.full(self.size, others, by_code.dtype)
        found[self.rows] = by_code[self.codes]
        return found

    def as_text(self) -> "Cells":
        """Return the same cells with every number written as text."""
        if self.numbers is None:
            return self
        codes, values = pd.factorize(self.numbers, use_na_sentinel=False)
        codes[self.places] = self.codes + len(values)
        merged, spellings = factorized([*map(self._format_value, values.tolist()), *self.spellings])
        text = Cells(self.size, codes=merged[codes], spellings=spellings, declared=self.declared)
        return text._pruned()

    def kept(self, keep: Booleans) -> "Cells":
        """Return the cells of the rows where `keep` is true."""
        held = keep[self.places]
        return replace(
            self,
            size=int(keep.sum()),
            numbers=None if self.numbers is None else self.numbers[keep],
            rows=None if self.rows is None else keep.cumsum(dtype=np.int32)[self.rows[held]] - 1,
            codes=self.codes[held],
        )._pruned()

    def _format_value(self, number: float) -> str:
        dated = self.holds_times and not np.isnan(number)
        return str(np.datetime64(int(number), "us")) if dated else format_number(number)

    def _pruned(self) -> "Cells":
        """Return the same cells without the spellings that no row uses."""
        codes, used = pd.factorize(self.codes)
        return replace(self, codes=codes.astype(np.int32), spellings=self.spellings[used])


def factorized(texts: Sequence[str] | Texts) -> tuple[Codes, Texts]:
    """Return a code for each text, and the distinct texts in order of first appearance."""
    codes, spellings = pd.factorize(np.asarray(texts, object))
    return codes.astype(np.int32), np.asarray(spellings, object)


def concatenated(parts: Sequence[Cells]) -> Cells:
    """Join consecutive parts of a column into one."""
    merged, spellings = factorized(np.concatenate([part.spellings for part in parts]))
    firsts = np.cumsum([0, *(len(part.spellings) for part in parts)]).tolist()
    starts = np.cumsum([0, *(part.size for part in parts)]).tolist()
    codes = np.concatenate([merged[part.codes + first] for part, first in zip(parts, firsts)])
    whole = Cells(starts[-1], codes=codes, spellings=spellings)
    if any(part.numbers is not None for part in parts):
        whole.rows = np.concatenate([part.places + start for part, start in zip(parts, starts)])
        whole.numbers = np.concatenate(
            [np.full(part.size, np.nan) if part.numbers is None else part.numbers for part in parts]
        )
    whole.mark = next((part.mark for part in parts if part.mark), None)
    whole.declared = common_type([part.declared for part in parts])
    whole.holds_times = any(part.holds_times for part in parts)
    return whole


def format_number(number: float) -> str:
    """Write a number as text: a whole number without ".0", and NaN as the empty text."""
    if math.isnan(number):
        return ""
    return str(int(number)) if float(number).is_integer() else repr(float(number))
