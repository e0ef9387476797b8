"""One column's cells, as categories or as numbers."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bench_streams.table.sheet import Cells, quoted, tidied

_GAPS = ("NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "#N/A", "<NA>", "NaT", "\\N", "?")
# In a column of text, these may well be categories.
_NUMBER_GAPS = ("-", "--", "–", "—", ".", "None", "none", "na", "n.a.", "missing", "Null")
_UNITS = "%$€£¥"
_SPELLING = str.maketrans({"−": "-", "’": " ", "'": " "})
_NUMBER = re.compile(
    r"\(?[-+]?[$€£¥]? ?[-+]?(\d+|\d{1,3}(,\d\d)*([., ]\d{3})+|(?=[.,]\d))([.,]\d*)?([eE][-+]?\d+)?"
    r" ?[-%$€£¥]?\)?|[-+]?inf(inity)?",
    re.IGNORECASE,
)
_ZERO_FRACTION = re.compile(r"(?<=\d)[.,]00?$")  # 1.0 is the class 1
_SAMPLE = 2000


class Column:
    def __init__(
        self, name: str, cells: Cells, lines: NDArray[np.int64], missing: Sequence[str] | None
    ) -> None:
        self.name, self._cells, self._lines = name, cells, lines
        self._gaps = {"", *(_GAPS if missing is None else missing)}

    def fault(self, row: int, problem: str) -> ValueError:
        cell = quoted(self._cells[row].strip())
        return ValueError(f"line {self._lines[row]}: {cell} in {quoted(self.name)} {problem}")

    @cached_property
    def categories(self) -> tuple[NDArray[np.int64], list[str]]:
        """A code for each row, or -1 for a gap, and the sorted names of the codes."""
        codes, spellings = pd.factorize(self._cells)
        texts = [_ZERO_FRACTION.sub("", tidied(text)) for text in spellings]
        names = sorted(set(texts) - self._gaps, key=lambda name: (name.casefold(), name))
        with suppress(ValueError):
            names = sorted(names, key=lambda name: float(name.replace(",", ".")))
        places = {name: place for place, name in enumerate(names)}
        return np.array([places.get(text, -1) for text in texts], np.int64)[codes], names

    @property
    def spelled_gaps(self) -> list[str]:
        return sorted({tidied(text) for text in set(self._cells)} & self._gaps - {""})

    @cached_property
    def filled(self) -> tuple[NDArray[np.bool_], str]:
        """The rows that are no gap in a column of numbers or times, and their text, a line each.

        One long text is far quicker to search and to change than a million short ones.
        """
        text, gaps = "\n".join(self._cells), {*self._gaps, *_NUMBER_GAPS}
        if text.count("\n") >= len(self._cells):
            text = "\n".join(map(tidied, self._cells))
        if not text.isascii() or "'" in text:
            text = unicodedata.normalize("NFKC", text).translate(_SPELLING)
        texts = list(map(str.strip, text.split("\n")))
        filled = ~np.fromiter(map(gaps.__contains__, texts), bool, len(texts))
        return filled, "\n".join(itertools.compress(texts, filled.tolist()))

    @cached_property
    def numeric(self) -> bool:
        """Mostly numbers. Then the rest are errors, not categories."""
        filled = self._cells[self.filled[0]]
        sample = filled[:: len(filled) // _SAMPLE + 1]
        found = sum(bool(_NUMBER.fullmatch(tidied(text).translate(_SPELLING))) for text in sample)
        return 2 * found > len(sample)

    @property
    def has_commas(self) -> bool:
        return "," in self.filled[1]

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that some number proves. 1,234 proves none."""
        text, found = self.filled[1], set()
        for mark, other in (".,", ",."):
            m, o = re.escape(mark), re.escape(other)
            proof = rf"{m}(?:(?!\d{{3}}(?!\d)|\d\d{m})|(?<=\d{{4}}.)|(?<!\d.)"
            proof += rf"|(?<=0.)(?<!\d0.)|(?<={o}\d{{3}}.))"
            if re.search(proof, text):
                found.add(mark)
            elif re.search(rf"{m}\d{{3}}{m}", text):
                found.add(other)
        return found

    def numbers(self, mark: str | None, *, guess: str | None) -> NDArray[np.float64]:
        """NaN for a gap. `mark` is the user's word; `guess` is what the rest of the file says."""
        filled, text = self.filled
        mark = mark or (min(self.marks) if len(self.marks) == 1 else guess)
        if len(self.marks) > 1 and not mark:
            raise self._first(lambda t: "," in t, "has a decimal comma among points. Use one mark")
        if not mark and ("," in text or "." in text):
            problem = 'has a decimal or a thousands mark. Set decimal = "." or decimal = ","'
            raise self._first(lambda t: "," in t or "." in t, problem)
        values, thousands = np.full(len(filled), np.nan), "." if mark == "," else ","
        try:
            if thousands in text or "_" in text:
                raise ValueError
            values[filled] = np.fromiter(map(float, text.replace(",", ".").split("\n")), float)
        except ValueError:
            codes, spellings = pd.factorize(self._cells[filled])
            values[filled] = np.array([_number(each, thousands) for each in spellings])[codes]
            if "%" in text and text.count("%") < filled.sum():
                raise self._first(lambda t: "%" not in t, "lacks the % that others have") from None
        if (bad := filled & ~np.isfinite(values)).any():
            raise self.fault(
                int(bad.argmax()),
                "is no number like the others. Mend it, list it in missing, or put the column "
                "in categorical",
            )
        return values

    def _first(self, test: Callable[[str], bool], problem: str) -> ValueError:
        rows = np.flatnonzero(self.filled[0])
        return self.fault(next(int(row) for row in rows if test(self._cells[row])), problem)


def _number(text: str, thousands: str) -> float:
    """NaN if it is none."""
    text = tidied(text).translate(_SPELLING)
    stray = thousands in text and re.search(rf"\{thousands}(?!\d{{3}}(?!\d)|\d\d,\d)", text)
    if stray or not _NUMBER.fullmatch(text):
        return np.nan
    sign = -1 if text.startswith("(") or text.endswith("-") else 1
    digits = re.sub(rf"[ (){_UNITS}{thousands}]|-$", "", text).replace(",", ".")
    with suppress(ValueError):
        return sign * float(digits)
    return np.nan
