"""Reads times by a pattern of Java's SimpleDateFormat, which is how ARFF declares them.

strptime cannot stand in: it lacks the hours 1 to 24 and 0 to 11, milliseconds and named zones.
"""

import calendar
import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from bench_core import Floats
from bench_tables.columns.dates import DAY, MONTHS

# Text in quotes, a run of one letter, or any other character.
_TOKEN = re.compile(r"'(?:[^']|'')*'|([A-Za-z])\1*|.", re.DOTALL)
_NUMBERS = "yYMLwWDdFuHkKhmsS"
_ZONE = r"[a-z]{1,5}|(?:gmt|utc)?[-+]\d\d?(?::?\d\d)?"
_WORDS = {"G": "ad|ce", "E": "[a-z]+", "a": "[ap]m", "z": _ZONE, "Z": _ZONE, "X": _ZONE}
_SAME_FIELD = {"Y": "y", "L": "M", "Z": "z", "X": "z"}
# Hours ahead of UTC. CST and IST are left out, since each names several zones.
_ZONES = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
    "jst": 9,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
    "est": -5,
    "edt": -4,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
}
# Java puts a two-digit year within 80 years before today. A file must read the same on any day.
_EARLIEST_YEAR = 1950
_LEAP_YEAR = 2000  # for dates without a year, so that February 29 is among them


class JavaPattern:
    """A parser for one pattern. It raises ValueError if times in that pattern cannot be ordered."""

    def __init__(self, pattern: str) -> None:
        tokens = [found[0] for found in _TOKEN.finditer(pattern)]
        self._fields: list[str] = []
        parts = []
        for token, following in zip(tokens, [*tokens[1:], " "]):
            if not (token[0].isascii() and token[0].isalpha()):
                text = token[1:-1].replace("''", "'") if len(token) > 2 else token[0]
                parts.append(re.escape(text).replace("\\ ", r"\s+"))
                continue
            parts.append(f"({_expression(token, following)})")
            self._fields.append(_SAME_FIELD.get(token[0], token[0]))
        self._regex = re.compile("".join(parts), re.IGNORECASE | re.ASCII)
        self._check()

    @property
    def kind(self) -> str:
        """ "date" if the pattern has a year, "day" if it has a day but no year, and otherwise
        "clock".
        """
        if "y" in self._fields:
            return "date"
        return "day" if set(self._fields) & set("MdDw") else "clock"

    def times(self, texts: Sequence[str]) -> Floats:
        """Return microseconds since 1970, with NaN for a text that does not match the pattern."""
        matches = (self._regex.fullmatch(text.lower()) for text in texts)
        rows = [dict(zip(self._fields, found.groups())) if found else {} for found in matches]
        # Many files write hh for hours that go up to 23. Their noon is then no midnight.
        if "a" not in self._fields and any(int(row.get("h", 0)) > 12 for row in rows):
            rows = [{key.replace("h", "H"): text for key, text in row.items()} for row in rows]
        # Under one zone throughout, the order does not depend on which it is.
        if len({row.get("z") for row in rows if row}) == 1:
            rows = [{key: text for key, text in row.items() if key != "z"} for row in rows]
        return np.array([_time(row) for row in rows])

    def _check(self) -> None:
        fields = set(self._fields)
        if len(fields) < len(self._fields):
            raise ValueError("has a field twice")
        if {"y", "d"} <= fields and "M" not in fields:
            raise ValueError("has no month, which is written MM")
        if fields & set("EuWF") and not fields & set("dD"):
            raise ValueError("counts days within weeks, whose start depends on the country")
        if not fields - set("Gaz"):
            raise ValueError("has no field of a date or time")


def _is_number(token: str) -> bool:
    return token[0] in _NUMBERS and not (token[0] in "ML" and len(token) > 2)


def _expression(token: str, following: str) -> str:
    """Return the regular expression for one field of the pattern.

    A number has a fixed width only if another number follows it directly.
    """
    if _is_number(token):
        return rf"\d{{{len(token)}}}" if _is_number(following) else r"\d{1,9}+"
    if token[0] in "ML":
        return "|".join(sorted(MONTHS, reverse=True))
    if token[0] not in _WORDS:
        raise ValueError(f"has the unknown letter {token[0]}")
    return _WORDS[token[0]]


def _time(fields: dict[str, str]) -> float:
    """Return the fields' time in microseconds since 1970, or NaN if they are invalid."""
    if not fields:
        return np.nan
    try:
        seconds = _seconds(fields) - _offset(fields.get("z", "utc"))
        return (_day(fields) - date(1970, 1, 1).toordinal()) * DAY + seconds * 1e6
    except (ValueError, KeyError):
        return np.nan


def _day(fields: dict[str, str]) -> int:
    """Return the date's ordinal, as `date.toordinal` counts it."""
    year = int(fields.get("y", _LEAP_YEAR))
    if len(fields.get("y", "")) == 2:
        year = _EARLIEST_YEAR + (year - _EARLIEST_YEAR) % 100
    month = MONTHS.get(fields.get("M", "")) or int(fields.get("M", 1))
    new_year = date(year, 1, 1).toordinal()
    if "D" in fields and "d" not in fields:
        day = new_year + _within(fields["D"], 1, 365 + calendar.isleap(year)) - 1
        if "M" in fields and date.fromordinal(day).month != month:
            raise ValueError
        return day
    if "w" in fields and "d" not in fields:
        return new_year + 7 * (_within(fields["w"], 1, 53) - 1)
    return date(year, month, int(fields.get("d", 1))).toordinal()


def _seconds(fields: dict[str, str]) -> float:
    """Return the seconds since midnight."""
    if "H" in fields:
        hour = _within(fields["H"], 0, 23)
    elif "k" in fields:
        hour = _within(fields["k"], 1, 24) % 24
    else:
        hour = _within(fields.get("h") or fields.get("K", "0"), 0, 12) % 12
        hour += 12 if fields.get("a") == "pm" else 0
    minute, second = _within(fields.get("m", "0"), 0, 59), _within(fields.get("s", "0"), 0, 60)
    # S counts milliseconds, so .5 is 0.005 s. More than three digits can only be a fraction.
    digits = fields.get("S", "0")
    return 3600 * hour + 60 * minute + second + int(digits) / 10.0 ** max(3, len(digits))


def _offset(zone: str) -> int:
    """Return the seconds by which the zone is ahead of UTC."""
    if not (found := re.search(r"([-+])(\d\d??):?(\d\d)?$", zone)):
        return 3600 * _ZONES[zone]
    seconds = 3600 * int(found[2]) + 60 * int(found[3] or 0)
    return -seconds if found[1] == "-" else seconds


def _within(text: str, low: int, high: int) -> int:
    if not low <= int(text) <= high:
        raise ValueError
    return int(text)
