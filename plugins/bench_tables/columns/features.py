"""Decides which columns are suitable as features, and encodes them."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bench_core import Floats, Integers
from bench_streams.replay import scaled
from bench_tables.column_lookup import quoted
from bench_tables.columns.cells import MAX_CELLS
from bench_tables.columns.dates import holds_dates

MAX_CATEGORIES = 200  # a text column with more values is taken for an id or free text
_MAX_WIDTH = 10_000  # of a context, after one-hot encoding
_MAX_ID_CODES = 20  # recurring numbers that a column called store_id may hold, and be kept
_ID = re.compile(r"(?i:(^|[\W_])(uu)?id$)|[a-z]I[dD]$")
_MAYBE_ID = re.compile(r"(unnamed.*|index|idx|no\.?|nr\.?|row|key|#|column \d+)$", re.IGNORECASE)
_VERSION = re.compile(r"vers|release|build|firmware|(^|[\W_])ver($|[\W_])", re.IGNORECASE)


@dataclass(frozen=True)
class Feature:
    """One column of the context, before it is scaled or one-hot encoded."""

    name: str
    values: Floats  # numbers, or the codes of categories; NaN for a gap
    categories: list[str] | None
    declared: bool = False  # the file says that they are categories, whatever they look like

    @property
    def width(self) -> int:
        """The number of entries that the feature takes in a context."""
        return len(self.categories) if self.categories else 1

    @cached_property
    def missing_count(self) -> int:
        return int(np.isnan(self.values).sum())

    @property
    def _known(self) -> Floats:
        return self.values[~np.isnan(self.values)] if self.missing_count else self.values

    def __str__(self) -> str:
        """Give the name and the range, in which a user can spot a code or a -999 for "missing"."""
        known = self._known
        if self.categories or not len(known):
            return f"{self.name} ({len(self.categories or ())} categories)"
        return f"{self.name} ({known.min():.6g} to {known.max():.6g})"

    def encoding(self) -> dict[str, Any]:
        """Describe the encoding as `Policy` takes it, so that it can encode new rows alike."""
        if self.categories or not len(known := self._known):
            return {"name": self.name, "categories": self.categories or None}
        low, median, high = (float(each(known)) for each in (np.min, np.median, np.max))
        return {"name": self.name, "low": low, "high": high, "median": median}

    def reason_to_drop(self) -> str | None:
        """Return why the column is unsuitable as a feature, such as "constant", or None."""
        known = self._known
        if not len(known) or known.min() == known.max():
            return "constant" if len(known) else "empty"
        if self.categories:
            dated = not self.declared and holds_dates(self.categories[:50])
            if dated and not _VERSION.search(self.name):
                return "dates or times"
            if self.width > MAX_CATEGORIES or self.width > max(9, 0.9 * len(known)):
                return free_text(self.width)
        elif _ID.search(self.name) or _MAYBE_ID.match(self.name):
            if (known == known.round()).all():
                count = len(pd.unique(known))
                if count > len(known) / 2 or (count > _MAX_ID_CODES and _ID.search(self.name)):
                    return "an id"
        elif self._is_row_number and (known.min() in (0, 1) or known.max() > 2200):  # not years
            return "an id"
        return None

    def warning(self) -> str | None:
        """Return what the user should check about a feature that is kept, or None."""
        if self.categories or not len(known := self._known):
            return None
        for end in (known.min(), known.max()):
            if re.fullmatch(r"-9{2,}|9{3,}", f"{end:.10g}") and len(rest := known[known != end]):
                distance = min(abs(end - rest.min()), abs(end - rest.max()))
                if distance > np.ptp(rest) > 0:
                    return f"{end:g} may stand for a gap; `missing` sets that"
        if _ID.search(self.name) and (known == known.round()).all():
            return "it is scaled like any number; `categorical` makes it codes"
        return (
            "it holds each whole number once, like a row's number" if self._is_row_number else None
        )

    def reveals(self, labels: Integers) -> bool:
        """Say whether the feature's values match the classes one to one, which leaks the label."""
        for rows in (slice(1000), slice(None)):  # the first rows rule out most features quickly
            sample = np.zeros(int(labels[rows].max()) + 1)
            sample[labels[rows]] = self.values[rows]
            if not (sample[labels[rows]] == self.values[rows]).all():
                return False
        return len(set(sample)) == len(sample)

    @cached_property
    def _is_row_number(self) -> bool:
        """Whether the values are distinct whole numbers that fill nearly all of their range."""
        known = self._known
        if len(known) < 10 or not len(known) - 1 <= np.ptp(known) <= 1.05 * len(known) - 1:
            return False
        return bool((known == known.round()).all()) and len(pd.unique(known)) == len(known)


def free_text(count: int) -> str:
    """Return the reason for leaving out a column with this many distinct texts."""
    return f"an id or free text, with {count:,} values"


def encoded(features: list[Feature], users: Integers) -> dict[str, NDArray[Any]]:
    """Fill in missing values, scale numbers to [0, 1], and return the arrays that `Contexts` takes.

    `numbers` and `codes` have a row for each numeric and each categorical feature. `places` gives
    each numeric feature's index in a context, and `one_hots` each categorical feature's start and
    end. The list is emptied, so that no column is in memory twice.
    """
    ends = np.cumsum([0, *(feature.width for feature in features)])
    if len(users) * len(features) > MAX_CELLS or ends[-1] > _MAX_WIDTH:
        widest = max(features, key=lambda feature: feature.width)
        raise ValueError(
            f"{len(users):,} rows × {ends[-1]:,} features is over the limit. "
            f"List fewer in features; the widest is {quoted(widest.name)}"
        )
    coded = np.array([bool(feature.categories) for feature in features], bool)
    numbers = np.empty((int((~coded).sum()), len(users)))
    codes = np.empty((int(coded.sum()), len(users)), np.int16)
    number_rows, code_rows = iter(numbers), iter(codes)
    while features:
        feature = features.pop(0)
        values = feature.values
        row = next(code_rows) if feature.categories else next(number_rows)
        if feature.missing_count:
            values = np.asarray(pd.Series(values).groupby(users).ffill(), np.float64)
        known = ~np.isnan(values)
        if feature.categories:
            row[:] = np.where(known, values, -1)
        elif known.all():
            np.subtract(values, values.min(), out=row)
            row /= row.max() or 1
        elif known.any():
            row[:] = scaled(np.where(known, values, np.nanmedian(feature.values)))
        else:
            row[:] = 0
    one_hots = np.column_stack([ends[:-1], ends[1:]])[coded]
    return {"numbers": numbers, "codes": codes, "places": ends[:-1][~coded], "one_hots": one_hots}
