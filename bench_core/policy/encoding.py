"""Turns a row of named values into a context vector for a `Policy`, with the same encoding as the
data file that the agent was benchmarked on."""

import difflib
import math
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bench_core.contracts.arrays import Floats
from bench_core.errors import quote
from bench_core.policy.errors import BadArgument


@dataclass(frozen=True, kw_only=True)
class ColumnEncoding:
    """One column of a table. With `categories`, it is one-hot encoded. Otherwise it is a number,
    which is scaled so that `low` gives 0 and `high` gives 1.

    Attributes:
        median: Stands for a missing number, until the user has had a value.
        missing: Texts and numbers that stand for a missing value, besides None, NaN and "".
    """

    name: str
    categories: list[str] | None = None
    low: float = 0.0
    high: float = 1.0
    median: float = 0.0
    missing: list[str | float] | None = None

    @property
    def width(self) -> int:
        return len(self.categories) if self.categories else 1

    def scaled(self, number: float) -> float:
        """Scale a number so that `low` gives 0 and `high` gives 1. A number outside that range
        counts as the nearer end."""
        return min(max((number - self.low) / (self.high - self.low or 1), 0.0), 1.0)


class Encoder:
    def __init__(self, columns: Sequence[ColumnEncoding]) -> None:
        self._columns = columns
        self._starts = np.cumsum([0, *(column.width for column in columns)]).tolist()
        self._codes = [_codes_of(column.categories or []) for column in columns]
        self.width: int = self._starts[-1]
        self.before_any_row = np.zeros(self.width)
        for column, start in zip(columns, self._starts):
            if not column.categories:
                self.before_any_row[start] = column.scaled(column.median)

    def encoded(self, row: Any, previous: Floats) -> Floats:
        """Turn a row, given as a dict of column values, into a context vector.

        A missing value keeps its part of the `previous` context. A category that the table did not
        have sets none of its column's features. Other keys of the row are ignored.
        """
        if not hasattr(row, "keys"):
            names = ", ".join(column.name for column in self._columns)
            raise BadArgument(f"context: must be a dict, with the keys {names}.")
        context = previous.copy()
        for column, start, codes in zip(self._columns, self._starts, self._codes):
            value = self._value(row, column)
            if value is None:
                continue
            if column.categories:
                context[start : start + column.width] = 0
                text = _spelled(value)
                if (code := codes.get(text, codes.get(text.casefold()))) is not None:
                    context[start + code] = 1
            else:
                context[start] = column.scaled(_number(value, column))
        return context

    def _value(self, row: Mapping[str, Any], column: ColumnEncoding) -> Any:
        """Return the row's value for a column, or None if the value is missing."""
        if column.name not in row:
            known = {each.name for each in self._columns}
            others = {str(key).casefold(): key for key in row.keys() if key not in known}  # noqa: SIM118
            for near in difflib.get_close_matches(column.name.casefold(), others, 1, 0.85):
                raise BadArgument(
                    f"context: has {quote(others[near])} but not {quote(column.name)}. Rename it, "
                    f"or set {quote(column.name)} to None."
                )
            return None
        value = row[column.name]
        value = value.strip() if isinstance(value, str) else value
        # The text of a missing value is the same in NumPy and pandas, whatever its type.
        blank = value == "" if isinstance(value, str) else str(value) in _BLANKS
        return None if blank or value in (column.missing or ()) else value


_BLANKS = ("None", "nan", "NaN", "<NA>", "NaT")


def _codes_of(categories: Sequence[str]) -> dict[str, int]:
    """Map the spellings of a column's categories to their indices. An exact spelling wins over one
    that differs only in case."""
    folded = {name.casefold(): code for code, name in enumerate(categories)}
    return folded | {name: code for code, name in enumerate(categories)}


def _spelled(value: Any) -> str:
    """Return the text by which a value is looked up among a column's categories. As in a data file,
    1.0 is the same category as 1."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return " ".join(unicodedata.normalize("NFC", str(value)).split())


def _number(value: Any, column: ColumnEncoding) -> float:
    try:
        if math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise BadArgument(f"context: {quote(column.name)} must be a finite number, not {quote(value)}.")
