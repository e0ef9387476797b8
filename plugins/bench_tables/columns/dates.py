"""Parses dates and clock times, under each order of day, month and year that might apply."""

import itertools
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd

from bench_core import Floats
from bench_tables.columns.cells import factorized, format_number

DAY = 86_400e6  # microseconds, in which times are counted from 1970
_NAMES = "january february march april may june july august september october november december"
MONTHS = {
    name[:size]: number
    for number, name in enumerate(_NAMES.split(), 1)
    for size in (3, 4 if number == 9 else 3, 9)
}
_MONTH = f"(?:{'|'.join(sorted(MONTHS, reverse=True))})(?![a-z])"
_FIELD, _JOINT = rf"(?:\d{{1,4}}(?![\d:])(?:st|nd|rd|th)?|{_MONTH})", r"[-./, ']{1,3}"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+)?"
_DATED = re.compile(
    rf"^{_WEEKDAY}({_FIELD}(?:{_JOINT}{_FIELD}){{1,2}})?[., t_]*(.*)$", re.IGNORECASE | re.MULTILINE
)
_CLOCK = re.compile(r"(\d\d?)[:.h](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?", re.I)
_ZONED = re.compile(r"\d\d?:[\d:.]+ ?([ap]m)? ?(z|utc|gmt)?([-+][\d:]+)?", re.IGNORECASE)
# Which field is the year, the month and the day. The first of each length is the commonest.
_ORDERS = {3: ("dmy", "mdy", "ymd"), 2: ("my", "md", "ym", "dm")}
CODES = {"d": "%d", "m": "%m", "y": "%y"}
# Dates as whole numbers: the order of their fields, and each field's digits.
_PACKED = (("dmy", 2, 2, 4), ("mdy", 2, 2, 4), ("my", 2, 4), ("dmy", 2, 2, 2), ("mdy", 2, 2, 2))
# Numbers whose two-digit "years" would fill most of a century are counts, such as of days.
_LONGEST_SPAN = 80 * 365 * DAY


def holds_dates(texts: list[str]) -> bool:
    """Say whether every text is a date or has a clock time.

    A year has two digits or four, so a version such as 1.2.3 is not a date.
    """
    for text in texts:
        found = _DATED.match(text)
        fields = date_fields(found[1] or "") if found else []
        whole = len(fields) == 3 or any(f in MONTHS for f in fields)
        dated = whole and any(
            not np.isnan(parse_day(fields, order)) for order in _ORDERS[len(fields)]
        )
        if not (dated or re.search(r"\d\d?:\d\d", text)):
            return False
    return True


def date_fields(text: str) -> list[str]:
    """Split a date into its numbers and month names."""
    return re.findall(rf"\d+|{_MONTH}", text.lower())


def parse_day(fields: list[str], order: str) -> float:
    """Return the date's time, given an order of its fields such as "dmy". The result is NaN if the
    fields are not a date in that order.

    A date without a year is put in 2000.
    """
    if len(fields) != len(order):
        return np.nan
    if len(fields[0]) == 4 and fields[0].isdecimal():  # a leading year settles the order
        order = "ymd"[: len(fields)]
    elif named := [place for place, field in enumerate(fields) if field in MONTHS]:
        order = {(0, "dmy"): "mdy", (1, "mdy"): "dmy"}.get((named[0], order), order)
    parts = {"y": "2000", "d": "1"} | dict(zip(order, fields))
    with suppress(ValueError, OverflowError):
        if len(parts["y"]) in (2, 4) and len(parts["d"]) < 3:
            year = int(parts["y"])
            if len(parts["y"]) == 2:  # as strptime reads it
                year += 1900 if year >= 69 else 2000
            month = MONTHS.get(parts["m"]) or int(parts["m"])
            day = date(year, month, int(parts["d"]))
            return (day - date(1970, 1, 1)).days * DAY
    return np.nan


def parse_clock(text: str) -> float:
    """Return the microseconds since midnight, or NaN if the text is not a time of day."""
    if not (found := _CLOCK.fullmatch(text)) or int(found[1]) > 24 or int(found[2]) > 59:
        return np.nan
    hour = int(found[1]) % 12 + 12 * (found[4] in "pP") if found[4] else int(found[1])
    return 1e6 * (3600 * hour + 60 * int(found[2]) + float((found[3] or "0").replace(",", ".")))


def parse_times(texts: list[str], time_format: str, errors: str = "coerce") -> Floats:
    """Parse the texts with pandas, and return microseconds since 1970 in UTC."""
    if time_format == "ISO8601":
        # pandas 2 gives a time without a zone the offset of the one before it, so parse them apart.
        zoned = np.array(["+" in text or "-" in text[10:] for text in texts], bool)
        if zoned.any() and not zoned.all():
            found = np.empty(len(texts))
            for rows in (zoned, ~zoned):
                found[rows] = parse_times(
                    list(itertools.compress(texts, rows)), time_format, errors
                )
            return found
    with warnings.catch_warnings(action="ignore"):
        times = pd.to_datetime(texts, format=time_format, utc=True, errors=errors)  # type: ignore[call-overload]
    return np.where(times.isna(), np.nan, times.to_numpy("M8[us]").astype(np.float64))


def date_readings(text: str) -> tuple[dict[str, Floats], list[list[str]]]:
    """Parse each line of the text under every possible order of the date's fields.

    Return the lines' times for each order, and the fields of each distinct date.
    """
    lines = text.split("\n")
    if re.match(r"\d{4}-\d\d-\d\d", text):
        with suppress(ValueError):
            return {"ymd": parse_times(lines, "ISO8601", "raise")}, []
    (days, dates), (rests, clocks) = map(factorized, zip(*_DATED.findall(text)))
    fields = list(map(date_fields, dates))
    offsets = np.array([parse_clock(clock) if clock else 0 for clock in clocks])
    if (zoned := np.isnan(offsets) & [bool(_ZONED.fullmatch(c)) for c in clocks]).any():
        offsets[zoned] = parse_times([f"1970-01-01 {clock}" for clock in clocks[zoned]], "mixed")
    readings = {
        order: np.array([parse_day(each, order) for each in fields])[days] + offsets[rests]
        for order in _ORDERS[max(2, *map(len, fields))]
    }
    if not any(fields) and not np.isnan(offsets[0]):
        return {"clock": offsets[rests]}, []
    # The lenient parser gets only what it cannot mistake, such as Sat Jan 13 09:00:00 2024.
    unread = np.flatnonzero(np.isnan(list(readings.values())).all(axis=0))
    plain = re.compile(rf"(?=.*{_MONTH})(?=.*\d{{4}})|\d{{8}}T", re.IGNORECASE)
    if rows := [row for row in unread if plain.match(lines[row])]:
        found = parse_times([lines[row] for row in rows], "mixed")
        if len(rows) == len(lines):
            return {"ymd": found}, []
        for times in readings.values():
            times[rows] = found
    return readings, [each for each in fields if each]


def numbers_as_dates(distinct: Floats) -> dict[str, Floats]:
    """Find the strptime formats under which all these sorted numbers are dates, as 13012024 is.

    Return their times under each format. YYYYMMDD is not reported, since it sorts correctly as a
    number.
    """
    if not len(distinct) or len(distinct) > 40_000 or distinct[0] < 1:
        return {}
    if (distinct % 1 == 0).all():
        if all(
            19000101 <= n < 21000000 and parse_day(digit_groups(n, (4, 2, 2)), "ymd") > 0
            for n in distinct
        ):
            return {}
        cuts = {
            "".join("%Y" if size == 4 else CODES[field] for field, size in zip(order, sizes)): (
                order,
                [digit_groups(value, sizes) for value in distinct],
            )
            for order, *sizes in _PACKED
            if 10 ** (sum(sizes) - 2) <= distinct[0] and distinct[-1] < 10 ** sum(sizes)
        }
    else:
        cuts = {
            "%m.%Y": ("my", [f"{value:.4f}".split(".") for value in distinct]),
            "%Y.%m": ("ym", [format_number(value).split(".") for value in distinct]),
        }
        if any(fields[-1].startswith("0") for fields in cuts["%Y.%m"][1] if fields[1:]):
            del cuts["%Y.%m"]  # with 2023.01 among them, 2023.1 is October, and in its place
    found = {}
    for time_format, (order, fields) in cuts.items():
        years = {each[order.index("y")] for each in fields}
        times = np.array([parse_day(each, order) for each in fields])
        recent = all("1900" <= y < "2100" if "%Y" in time_format else y for y in years)
        if not recent or np.isnan(times).any():
            continue
        if "%y" not in time_format or np.ptp(times) < _LONGEST_SPAN:
            found[time_format] = times
    return found


def digit_groups(value: float, sizes: Sequence[int]) -> list[str]:
    """Split a whole number's digits into groups of these sizes, after padding it with zeros."""
    digits, ends = format_number(value).zfill(sum(sizes)), np.cumsum(sizes)
    return [digits[end - size : end] for size, end in zip(sizes, ends)]
