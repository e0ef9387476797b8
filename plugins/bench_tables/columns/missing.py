"""What stands for a missing value."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from bench_core import Booleans
from bench_tables.columns.numerals import parse_number
from bench_tables.names import normalized

_USUAL = ("NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "#N/A", "<NA>", "NaT", "\\N", "?")
# In a column of text, these may well be categories.
_AMONG_NUMBERS = ("-", "--", "–", "—", ".", "None", "none", "na", "n.a.", "missing", "Null")


class MissingValues:
    """The user's own codes match in any case, and numbers among them in any spelling."""

    def __init__(self, missing: Sequence[str | float] | None) -> None:
        given = missing or ()
        self.given = missing is not None
        self._codes = [normalized(code) if isinstance(code, str) else code for code in given]
        texts = [code for code in self._codes if isinstance(code, str)]
        self.spellings = {"", *(_USUAL if missing is None else texts)}
        self._folded = {text.casefold() for text in texts}
        self._among_numbers = {*self.spellings, *_AMONG_NUMBERS}
        # Those that are no number under any decimal mark.
        self.non_numeric_markers = sorted(
            t for t in self._among_numbers if not any(map(str.isdigit, t))
        )
        self._values = set(self.values("."))

    def values(self, mark: str) -> list[float]:
        """In a column with that decimal mark."""
        found = []
        for code in self._codes:
            if not isinstance(code, str):
                found.append(code)
                continue
            readings = (parse_number(code, each) for each in (mark, ".", ","))
            found += [number for number in readings if not np.isnan(number)][:1]
        return found

    def is_text(self, text: str) -> bool:
        if text in self.spellings or text.casefold() in self._folded:
            return True
        with suppress(ValueError):
            return bool(self._values) and float(text.replace(",", ".")) in self._values
        return False

    def among_numbers(self, texts: list[str]) -> Booleans:
        found = np.fromiter(map(self._among_numbers.__contains__, texts), bool, len(texts))
        if self._folded:
            folded = map(self._folded.__contains__, map(str.casefold, texts))
            found |= np.fromiter(folded, bool, len(texts))
        return found
