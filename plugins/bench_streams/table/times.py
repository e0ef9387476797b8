"""Puts a column of dates and times in order."""

import re
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bench_streams.table.column import Column

_YEAR_LAST = re.compile(r"^(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d),?", re.MULTILINE)
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(rf"\d+([./-])\d\d?\1\d+|\d\d?:\d\d|{_MONTH}[ .-]+\d", re.IGNORECASE)


def holds_dates(names: list[str]) -> bool:
    return all(_DATE.search(name) for name in names[:50])


def ranks_of(
    column: Column, day_first: bool | None, time_format: str | None
) -> tuple[NDArray[np.float64], str]:
    """Each row's place in time, NaN for a gap; and the span, as it was understood."""
    filled, text = column.filled
    codes, spellings = pd.factorize(np.array(text.split("\n"), object))
    readings, rows = [spellings.tolist()], np.flatnonzero(filled)
    if not time_format and (found := _YEAR_LAST.findall(text := "\n".join(spellings))):
        if day_first is None and max(int(parts[0]) for parts in found) > 12:
            day_first = True
        elif day_first is None and max(int(parts[2]) for parts in found) > 12:
            day_first = False
        elif day_first is None and found[0][1] == ".":  # nobody writes the month first with dots
            day_first = True
        orders = [True, False] if day_first is None else [day_first]
        readings = [_year_first(text, order).split("\n") for order in orders]
    times = [_parsed(texts, time_format) for texts in readings]
    if (bad := times[0].isna()).any():
        row = rows[bad[codes].argmax()]
        raise column.fault(row, "is no time that can be read. Mend it, or set time_format")
    ranks = [np.unique(each.to_numpy("M8[us]"), return_inverse=True)[1] for each in times]
    if not np.array_equal(ranks[0], ranks[-1]):
        raise column.fault(
            rows[(times[0] != times[-1])[codes].argmax()],
            "may have the day or the month first. Set day_first = true or day_first = false",
        )
    span = f", from {times[0].min():%Y-%m-%d} to {times[0].max():%Y-%m-%d}" * (len(times) == 1)
    places = np.full(len(filled), np.nan)
    places[rows] = ranks[0][codes]
    return places, span


def _year_first(text: str, day_first: bool) -> str:
    def turned(found: re.Match[str]) -> str:
        first, _, second, year = found.groups()
        day, month = (first, second) if day_first else (second, first)
        century = "" if len(year) == 4 else "19" if year >= "69" else "20"
        return f"{century}{year}-{month:0>2}-{day:0>2}"

    return _YEAR_LAST.sub(turned, text)


def _parsed(texts: list[str], time_format: str | None) -> pd.DatetimeIndex:
    """The quick ways first."""
    with warnings.catch_warnings(action="ignore"):
        if not time_format:
            for quick in ("ISO8601", "%Y-%m-%d %I:%M:%S %p", "%Y-%m-%d %I:%M %p"):
                with suppress(ValueError):
                    return pd.to_datetime(texts, format=quick, utc=True)
            # The lenient parser would swap a month of 13 with the day, and take "May" for a date.
            texts = [
                text if _DATE.search(text) and not re.match(r"\d{4}-(1[3-9]|[23]\d)-", text) else ""
                for text in texts
            ]
        return pd.to_datetime(texts, format=time_format or "mixed", utc=True, errors="coerce")
