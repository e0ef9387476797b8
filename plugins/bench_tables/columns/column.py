"""Interprets one column's cells as categories or as numbers."""

import itertools
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np

from bench_core import Booleans, Floats, Integers
from bench_tables.column_lookup import normalized, quoted
from bench_tables.columns.cells import Cells, Codes
from bench_tables.columns.missing import MissingValues
from bench_tables.columns.numerals import (
    SPELLING,
    canonical,
    decimal_marks_in,
    is_number,
    parse_number,
)

_ZERO_FRACTION = re.compile(r"(?<=\d)[.,](00?|0{4,})$")  # 1.0 is the class 1; 1.000 may be 1000
_SCIENTIFIC = re.compile(r"[-+]?\d\.\d+[eE][-+]\d+")  # as NumPy writes labels; 1E5 may be a code
_SAMPLE = 1000


class Column:
    """A named column.

    It knows each row's line in the file, so that its errors can name the line.
    """

    def __init__(self, name: str, cells: Cells, lines: Integers, missing: MissingValues) -> None:
        self.name, self.cells, self._lines, self._missing = name, cells, lines, missing
        self.declared, self._number_count = cells.declared, cells.number_count
        self.forced_categorical = False  # the user listed the column in `categorical`

    def with_cells(self, name: str, cells: Cells) -> "Column":
        """Return a column with other cells, for the same rows of the file."""
        return Column(name, cells, self._lines, self._missing)

    def is_missing(self, text: str) -> bool:
        """Say whether the text marks a missing value in a column of numbers or times."""
        return bool(self._missing.among_numbers([text])[0])

    def cell_error(self, row: int, problem: str) -> ValueError:
        """Return an error that names the row's line, its cell and this column."""
        cell = quoted(self.cells.text(row).strip())
        return ValueError(f"line {self._lines[row]}: {cell} in {quoted(self.name)} {problem}")

    @cached_property
    def text(self) -> Cells:
        return self.cells.as_text()

    @cached_property
    def categories(self) -> tuple[Codes, list[str]]:
        """Each row's category code, or -1 for a missing value; and the sorted category names."""
        texts = self._category_names
        names = sorted(
            set(texts) - self.missing_markers - {""}, key=lambda name: (name.casefold(), name)
        )
        with suppress(ValueError):
            names = sorted(names, key=lambda name: float(name.replace(",", ".")))
        places = {name: place for place, name in enumerate(names)}
        return np.array([places.get(text, -1) for text in texts], np.int32)[self.text.codes], names

    @cached_property
    def missing_markers(self) -> set[str]:
        """The texts in this column that count as missing when it is read as categories.

        A format that declares a text column has its own null, so there "NA" is an ordinary value
        unless the user lists it. In a column listed in `categorical`, a marker's case must match.
        """
        if self.declared.kind == "text" and not self._missing.given:
            return set()
        found = set(filter(self._missing.is_text, self._category_names)) - {""}
        return {
            t
            for t in found
            if not self.forced_categorical or t in self._missing.spellings or is_number(t)
        }

    @property
    def kept_missing_markers(self) -> list[str]:
        """The texts, such as "NA", that are categories only because the column's type is text."""
        if self.declared.kind != "text" or self.declared.categorical or self._missing.given:
            return []
        return sorted(self._missing.spellings.intersection(self._category_names) - {""})

    @cached_property
    def merged_spellings(self) -> tuple[str, str] | None:
        """An example of two spellings that count as the same category, or None."""
        first: dict[str, str] = {}
        for text, name in zip(self.text.spellings, self._category_names):
            if name and (other := first.setdefault(name, text)) != text and not is_number(name):
                return other, text
        return None

    @cached_property
    def _category_names(self) -> list[str]:
        """The name of each spelling's category."""
        spellings = self.text.spellings
        if self.declared.numeric:
            return [canonical(normalized(text)) for text in spellings]
        if self.declared.categorical:
            return list(spellings)
        if self.declared.kind:
            return list(map(normalized, spellings))
        return [
            canonical(text) if _SCIENTIFIC.fullmatch(text) else _ZERO_FRACTION.sub("", text)
            for text in map(normalized, spellings)
        ]

    @cached_property
    def filled(self) -> tuple[Booleans, str]:
        """A mask of the spellings that are not missing, and those spellings joined by newlines.

        This serves columns of numbers or times. One long text is far quicker to search and to
        change than a million short ones.
        """
        spellings = self.cells.spellings
        text = "\n".join(spellings)
        if text.count("\n") >= len(spellings):
            text = "\n".join(map(normalized, spellings))
        if not text.isascii() or "'" in text:
            text = unicodedata.normalize("NFKC", text).translate(SPELLING)
        texts = list(map(str.strip, text.split("\n")))[: len(spellings)]
        filled = ~self._missing.among_numbers(texts)
        return filled, "\n".join(itertools.compress(texts, filled.tolist()))

    @property
    def empty(self) -> bool:
        """Whether every value is missing."""
        if not all(map(self.is_missing, map(normalized, self.cells.spellings[:3]))):
            return False
        return not self._number_count and not self.filled[1]

    @cached_property
    def numeric(self) -> bool:
        """Whether the column is declared numeric, or most of its cells are numbers.

        In a numeric column, any other text is an error and not a category.
        """
        if self.declared.numeric:
            return True
        if (cells := self.cells).holds_times or self.declared.temporal:
            return False
        if (count := self._number_count) > len(cells.codes):
            return True
        step = len(cells.spellings) // _SAMPLE  # among many spellings, a sample will do
        if step and not count and not any(map(is_number, cells.spellings[::step])):
            return False
        codes = cells.codes[self.filled[0][cells.codes]]
        used, sizes = np.unique(codes[:: len(codes) // _SAMPLE + 1], return_counts=True)
        found = sum(size for code, size in zip(used, sizes) if is_number(cells.spellings[code]))
        numeric_share = found / max(sizes.sum(), 1)
        # The numbers, less the cells that are not numbers, must come to more than zero.
        return bool(count + len(codes) * (2 * numeric_share - 1) > 0)

    @property
    def has_commas(self) -> bool:
        return "," in self.filled[1]

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that this column's numbers show beyond doubt."""
        return decimal_marks_in(self.filled[1]) | set(self.cells.mark or "")

    def numbers(self, mark: str | None, *, guess: str | None) -> Floats:
        """Return the column's numbers, with NaN where a value is missing.

        `mark` is the decimal mark that the user set. `guess` is the mark that the rest of the file
        suggests, for a column that does not show its own. Neither affects a cell that the file
        stores as a number.
        """
        cells, (filled, text) = self.cells, self.filled
        if self.declared.numeric and "," not in text:
            mark = "."
        if len(self.marks) > 1 and not mark:
            raise self._error_at_first(
                lambda t: "," in t, "has a decimal comma among points. Use one mark"
            )
        mark = mark or min(self.marks, default=guess)
        if not mark and ("," in text or "." in text):
            problem = 'has a decimal or a thousands mark. Set decimal = "." or decimal = ","'
            raise self._error_at_first(lambda t: "," in t or "." in t, problem)
        by_code, mark = np.full(len(filled), np.nan), mark or "."
        try:
            if ("." if mark == "," else ",") in text or "_" in text:
                raise ValueError
            by_code[filled] = np.fromiter(map(float, text.replace(",", ".").split("\n")), float)
        except ValueError:
            by_code[filled] = [parse_number(each, mark) for each in cells.spellings[filled]]
            if "%" in text and (text.count("%") < filled.sum() or self._number_count):
                raise self._error_at_first(lambda t: "%" in t, "has a % that others lack") from None
        by_code[filled & np.isnan(by_code)] = np.inf  # so that it is refused below
        # The cells of text have no number of their own there, so filling them in loses nothing.
        values = np.empty(cells.size) if cells.numbers is None else cells.numbers
        values[cells.places] = by_code[cells.codes]
        if codes := self._missing.values(mark):
            values = np.where(np.isin(values, codes), np.nan, values)
        wrong = np.isinf(values)
        wrong[cells.places[(filled & np.isinf(by_code))[cells.codes]]] = True
        if wrong.any():
            raise self.cell_error(
                int(wrong.argmax()),
                "is no number like the others. Mend it, list it in missing, or put the column "
                "in categorical",
            )
        return values

    def _error_at_first(self, test: Callable[[str], bool], problem: str) -> ValueError:
        """Return the error for the first row whose text passes the test."""
        found = self.filled[0] & np.array([test(text) for text in self.cells.spellings], bool)
        return self.cell_error(int(self.cells.per_row(found, False).argmax()), problem)
