"""Orders rows by their time columns. Dates whose order is ambiguous are refused, with the fix."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal

import numpy as np
import pandas as pd

from bench_core import Floats
from bench_tables.column_lookup import name_key, normalized, quoted
from bench_tables.columns.cells import Cells, format_number
from bench_tables.columns.column import Column
from bench_tables.columns.dates import (
    CODES,
    MONTHS,
    date_readings,
    digit_groups,
    numbers_as_dates,
    parse_clock,
    parse_day,
    parse_times,
)
from bench_tables.columns.declared_types import ISO
from bench_tables.columns.java_dates import JavaPattern
from bench_tables.columns.numerals import EXACT_INTEGERS
from bench_tables.options import TableOptions

_UNITS = ("year", "quarter", "month", "week", "date", "day", "time", "hour", "minute", "second")
_UNREADABLE = "is no time that can be read. Mend it, or set time_format"


def sort_keys(
    columns: Sequence[Column], options: TableOptions, numbers: Callable[[Column], Floats]
) -> tuple[Floats, str]:
    """Return a sort key for each row, and a phrase that describes the order.

    The key is NaN where the time is missing. Several columns are combined from the coarsest unit to
    the finest.
    """
    for column in columns:
        if column.empty:
            raise ValueError(f"time: the column {quoted(column.name)} is empty")
    typed = all(column.declared.pattern == ISO for column in columns)  # they need no format
    if options.time_format not in (None, "number") and not typed:
        times = _by_format(_joined_columns(columns), str(options.time_format))
        return times, f"in order of {' and '.join(c.name for c in columns)}{_span(times)}"
    parts = [
        (column, *_column_times(column, options, numbers, len(columns) > 1)) for column in columns
    ]
    units = [next((n for n, u in enumerate(_UNITS) if u in name_key(c.name)), -1) for c in columns]
    if min(units) >= 0:
        parts = [part for _, part in sorted(zip(units, parts), key=lambda pair: pair[0])]
    parts.sort(key=lambda part: part[2] == "clock")
    span = _span(parts[0][1]) if parts[0][2] == "date" else ""
    times, *others = (_with_full_precision(column, values) for column, values, _ in parts)
    for finer in others:
        places = _ranks(finer)
        missing = np.isnan(times) | np.isnan(finer)
        times = np.where(missing, np.nan, _ranks(times) * (places.max() + 1) + places)
    return times, f"in order of {', then '.join(part[0].name for part in parts)}{span}"


def instants(
    columns: Sequence[Column], options: TableOptions, numbers: Callable[[Column], Floats]
) -> tuple[Floats, bool]:
    """Return times whose differences have a meaning, and whether they are dates.

    Dates are in microseconds. Several columns must be a date and a time of day.
    """
    typed = all(column.declared.pattern == ISO for column in columns)
    if options.time_format not in (None, "number") and not typed:
        return _by_format(_joined_columns(columns), str(options.time_format)), True
    parts = [_column_times(column, options, numbers, len(columns) > 1) for column in columns]
    kinds = sorted(kind for _, kind in parts)
    if kinds not in (["number"], ["date"], ["clock"], ["clock", "date"]):
        names = " and ".join(quoted(column.name) for column in columns)
        raise ValueError(
            f"the times in {names} give an order, but no clear durations. Set day_first or "
            "time_format"
        )
    return np.sum([times for times, _ in parts], axis=0), kinds != ["number"]


def _column_times(
    column: Column, options: TableOptions, numbers: Callable[[Column], Floats], among_others: bool
) -> tuple[Floats, str]:
    """Return one column's times, and their kind: "date", "day", "month", "clock" or "number"."""
    declared = column.declared
    if declared.pattern == ISO:
        day = "1970-01-01 " if declared.kind == "clock" else ""
        times = np.array([day + text for text in column.filled[1].split("\n")], "M8[us]")
        return _per_row(column, times.astype(np.float64)), str(declared.kind)
    if declared.pattern and not options.time_format:
        return _by_pattern(column, declared.pattern)
    if declared.order and not options.time_format:
        places = {name: place for place, name in enumerate(declared.order)}
        codes, names = column.categories
        return np.array([*(places.get(name, np.nan) for name in names), np.nan])[codes], "number"
    if column.numeric or options.time_format:
        values = numbers(column)
        if not options.time_format and declared.kind not in ("duration", "period"):
            _refuse_numeric_dates(column, values)
        return values, "number"
    if column.cells.holds_times and column.cells.numbers is not None:
        with suppress(ValueError):
            times = _per_row(column, parse_times(column.filled[1].split("\n"), "ISO8601", "raise"))
            return np.fmax(times, column.cells.numbers), "date"
        column = column.with_cells(column.name, column.text)
    if column.cells.number_count:
        assert column.cells.numbers is not None
        row = int(np.isfinite(column.cells.numbers).argmax())
        raise column.cell_error(row, "is a number among dates. Format its cell as a date")
    lines = column.filled[1].split("\n")
    if among_others and all(line.lower() in MONTHS for line in lines):
        return _per_row(column, np.array([MONTHS[line.lower()] for line in lines], float)), "month"
    readings, fields = date_readings(column.filled[1])
    if options.day_first is not None and fields:
        first_field = "d" if options.day_first else "m"
        readings = {o: t for o, t in readings.items() if o[0] == first_field}
    elif re.search(r"^\d\d?\. ?\d\d?\.", column.filled[1], re.MULTILINE):
        readings.pop("mdy", None)  # nobody writes the month first with dots
    whole = {order: times for order, times in readings.items() if not np.isnan(times).any()}
    if not whole and not np.isnan(parse_clock(lines[0])):
        whole = {"clock": np.array(list(map(parse_clock, lines)))}
    closest = min((whole or readings).values(), key=lambda times: np.isnan(times).sum())
    _check_read(column, closest)
    times, kind = _choose_reading(
        column, {o: _per_row(column, t) for o, t in whole.items()}, fields
    )
    return times, "clock" if "clock" in whole else kind


def _by_pattern(column: Column, pattern: str) -> tuple[Floats, str]:
    """Return the times and their kind, for a column with a declared Java date pattern."""
    try:
        reader = JavaPattern(pattern)
    except ValueError as error:
        raise ValueError(
            f"time: the pattern of {quoted(column.name)}, {quoted(pattern)}, {error}. Mend it, "
            "or set time_format"
        ) from None
    times = reader.times([normalized(text) for text in column.cells.spellings[column.filled[0]]])
    problem = f"cannot be read by its pattern, {quoted(pattern)}. Mend one, or set time_format"
    _check_read(column, times, problem)
    return _per_row(column, times), reader.kind


def _with_full_precision(column: Column, values: Floats) -> Floats:
    """Replace the times by their exact ranks if a double might round them, as with nanoseconds."""
    if column.declared.pattern == ISO:
        exact: Callable[[str], str | Decimal] = str
    elif column.declared.numeric and (np.abs(values) >= EXACT_INTEGERS).any():
        exact = Decimal
    else:
        return values
    known, cells = ~np.isnan(values), column.text
    used, codes = np.unique(cells.codes[known], return_inverse=True)
    ranks = np.full(len(values), np.nan)
    with suppress(ArithmeticError):  # a spelling such as 1 000
        keys = np.array([exact(text) for text in cells.spellings[used]], object)
        ranks[known] = _ranks(keys)[codes]
        return ranks
    return values


def _choose_reading(
    column: Column, readings: dict[str, Floats], fields: list[list[str]]
) -> tuple[Floats, str]:
    """Choose among the possible orders of the dates' fields, and return the times and their kind.

    Raise an error if two plausible readings would put the rows in different orders.
    """

    def years(order: str) -> list[str]:
        return [each[order.index("y")] for each in fields if len(each) == len(order)]

    likely = {o: t for o, t in readings.items() if "y" not in o or not _look_like_days(years(o))}
    readings = likely or readings
    # The year comes last far more often than first. If such a reading finds the file sorted,
    # the readings with a leading year are dropped.
    if any(o in ("dmy", "mdy") and _is_sorted(times) for o, times in readings.items()):
        readings = {order: times for order, times in readings.items() if order[0] != "y"}
    (order, times), *others = readings.items()
    if "y" not in order and order != "clock" and not _is_sorted(times):
        months = set(pd.to_datetime(times[~np.isnan(times)], unit="us").month)
        if {1, 12} <= months:
            raise column.cell_error(_first_known_row(times), "has no year. Add it, or remove time")
    if all(np.array_equal(times, other, equal_nan=True) for _, other in others):
        return times, "date" if "y" in order else "day"
    ranks = _ranks(times)
    for other_order, other in others:
        if not np.array_equal(ranks, _ranks(other)):
            row = _first_known_row(np.where(times != other, times, np.nan))
            if {order, other_order} in ({"dmy", "mdy"}, {"dm", "md"}):
                problem = "may have the day or the month first. Set day_first = true or false"
                raise column.cell_error(row, problem)
            formats = " or ".join(
                _format_hint(column.cells.text(row), o) for o in (order, other_order)
            )
            raise column.cell_error(row, f"can be read in two ways. Set time_format = {formats}")
    return times, "day"


def _look_like_days(texts: list[str]) -> bool:
    """Say whether a field takes many values from 1 to 31, and so is a day and not a year."""
    values = {int(text) for text in texts if text.isdecimal()}
    return len(values) >= 10 and 28 <= max(values) <= 31 and min(values) < 10


def _format_hint(text: str, order: str) -> str:
    """Return, in quotes, the strptime format that reads this cell with its fields in this order."""
    codes = iter([*(CODES[field] for field in order), "%H", "%M", "%S"])

    def code(found: re.Match[str]) -> str:
        if found[0].isdecimal() or found[0].lower() in MONTHS:
            named = "%b" if len(found[0]) == 3 else "%B"
            due = next(codes, "%f")
            return due if found[0].isdecimal() else named
        return "%p" if found[0].lower() in ("am", "pm") else found[0]

    return quoted(re.sub(r"\d+|[A-Za-z]+", code, text.strip()))


def _refuse_numeric_dates(column: Column, values: Floats) -> None:
    """Raise an error if the numbers could all be dates that sort differently, such as 13012024."""
    known = values[~np.isnan(values)]
    for sample in (known[:20], known):  # the first few rule out most columns
        distinct = np.unique(sample)
        if not (readings := numbers_as_dates(distinct)):
            return
    # A number such as 231005 sorts correctly if its year is first. That is taken to be so if the
    # last field looks like days, or if the file is sorted by it.
    if any(len(each) == 6 and "%Y" not in each for each in readings):
        days = [format_number(value)[-2:] for value in distinct]
        plain = all(
            not np.isnan(parse_day(digit_groups(value, (2, 2, 2)), "ymd")) for value in distinct
        )
        if plain and (_look_like_days(days) or _is_sorted(values)):
            return
    for time_format, times in readings.items():
        if (np.diff(times) <= 0).any():
            raise column.cell_error(
                _first_known_row(values),
                f'may be a date. Set time_format = "{time_format}" or the like; or if it is a '
                'plain number, time_format = "number"',
            )


def _by_format(column: Column, time_format: str) -> Floats:
    """Return each row's time, parsed with the user's strptime format."""
    texts = column.filled[1].split("\n")
    if re.fullmatch(r"(%[YymdHMS])+", time_format):  # as a number, it has lost its first 0
        texts = [text.zfill(len(time_format) + 2 * ("%Y" in time_format)) for text in texts]
    times = None
    with suppress(ValueError, re.error):
        times = parse_times(texts, time_format)
    if times is None:
        raise ValueError(f'time_format: {quoted(time_format)} is no format like "%d/%m/%Y"')
    _check_read(column, times)
    return _per_row(column, times)


def _joined_columns(columns: Sequence[Column]) -> Column:
    """Return one column whose cells are those of the given columns, joined by spaces."""
    cells = columns[0].text
    if len(columns) > 1:
        rows = zip(*(column.text.spellings[column.text.codes] for column in columns))
        texts = ([cell.strip() for cell in row] for row in rows)
        cells = Cells.of_texts([" ".join(row) if all(row) else "" for row in texts])
    return columns[0].with_cells(" and ".join(column.name for column in columns), cells)


def _check_read(column: Column, times: Floats, problem: str = _UNREADABLE) -> None:
    """Raise an error for the first row whose time could not be parsed."""
    if np.isnan(times).any():
        raise column.cell_error(
            _first_known_row(_per_row(column, np.where(np.isnan(times), 0, np.nan))), problem
        )


def _per_row(column: Column, times: Floats) -> Floats:
    """Expand one time for each spelling that is not missing to one time for each row."""
    by_code = np.full(len(column.filled[0]), np.nan)
    by_code[column.filled[0]] = times
    return column.cells.per_row(by_code, np.nan)


def _first_known_row(values: Floats) -> int:
    return int(np.isnan(values).argmin())


def _is_sorted(times: Floats) -> bool:
    """Say whether the times never fall, or else never rise and fall at least ten times."""
    steps = np.diff(times[~np.isnan(times)])
    return bool((steps >= 0).all() or ((steps <= 0).all() and (steps < 0).sum() > 9))


def _ranks(times: Floats) -> Floats:
    return np.unique(times, return_inverse=True)[1].astype(np.float64)


def _span(times: Floats) -> str:
    """Return ", from FIRST to LAST", with the earliest and the latest date."""
    first, last = (np.datetime64(int(t), "us") for t in (np.nanmin(times), np.nanmax(times)))
    return f", from {first.astype('M8[D]')} to {last.astype('M8[D]')}"
