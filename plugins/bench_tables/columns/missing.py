"""Recognises the texts and numbers that mark a missing value."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from bench_core import Booleans
from bench_tables.column_lookup import normalized
from bench_tables.columns.numerals import parse_number

_USUAL = ("NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "#N/A", "<NA>", "NaT", "\\N", "?")
# These mean "missing" only among numbers or times. In a column of text they may be categories.
_AMONG_NUMBERS = ("-", "--", "–", "—", ".", "None", "none", "na", "n.a.", "missing", "Null")


class MissingValues:
    """The markers in the key `missing`, or the usual ones if that key is not set.

    The user's markers match in any case, and numeric ones in any spelling, such as -9 and -9.0.
    """

    def __init__(self, missing: Sequence[str | float] | None) -> None:
        given = missing or ()
        self.given = missing is not None
        self._codes = [normalized(code) if isinstance(code, str) else code for code in given]
        texts = [code for code in self._codes if isinstance(code, str)]
        self.spellings = {"", *(_USUAL if missing is None else texts)}
        self._folded = {text.casefold() for text in texts}
        self._among_numbers = {*self.spellings, *_AMONG_NUMBERS}
        # The markers that are not a number under any decimal mark.
        self.non_numeric_markers = sorted(
            t for t in self._among_numbers if not any(map(str.isdigit, t))
        )
        self._values = set(self.values("."))

    def values(self, mark: str) -> list[float]:
        """Return the user's numeric markers, as read in a column with this decimal mark."""
        found = []
        for code in self._codes:
            if not isinstance(code, str):
                found.append(code)
                continue
            readings = (parse_number(code, each) for each in (mark, ".", ","))
            found += [number for number in readings if not np.isnan(number)][:1]
        return found

    def is_text(self, text: str) -> bool:
        """Say whether the text marks a missing value in a column of categories."""
        if text in self.spellings or text.casefold() in self._folded:
            return True
        with suppress(ValueError):
            return bool(self._values) and float(text.replace(",", ".")) in self._values
        return False

    def among_numbers(self, texts: list[str]) -> Booleans:
        """Say for each text whether it marks a missing value in a column of numbers or times."""
        found = np.fromiter(map(self._among_numbers.__contains__, texts), bool, len(texts))
        if self._folded:
            folded = map(self._folded.__contains__, map(str.casefold, texts))
            found |= np.fromiter(folded, bool, len(texts))
        return found
