"""Checks that the row which was taken as the header is not a row of data."""

from collections.abc import Sequence

import numpy as np

from bench_tables.column_lookup import listed, quoted
from bench_tables.columns.column import Column
from bench_tables.columns.dates import holds_dates
from bench_tables.columns.numerals import is_number, parse_number

_SAMPLE = 5000  # spellings


def check_header(names: Sequence[str], columns: Sequence[Column]) -> list[str]:
    """Raise an error if every name would fit its column as a value.

    Return a note for the user if only the numeric columns' names would.
    """
    pairs = [(name, column) for name, column in zip(names, columns) if name and not column.empty]
    numbers = [parse_number(name, ".") for name, _ in pairs if is_number(name)]
    if len(numbers) > 1 and numbers[0] in (0, 1) and (np.diff(numbers) == 1).all():
        return []  # pandas numbers its columns so
    verdicts = [_fits(*pair) for pair in pairs]
    shown = listed((quoted(name) for name, _ in pairs), 4)
    if True in verdicts and False not in verdicts:
        raise ValueError(
            f"its header, {shown}, looks like a row of data. Set header = false, and name the "
            'columns "1", "2" and so on; or if it is a header, set header = true'
        )
    if numbers and all(is_number(name) for name, column in pairs if column.numeric):
        return [f"Check the header, {shown}: if it is data, set header = false."]
    return []


def _fits(name: str, column: Column) -> bool | None:
    """Say whether the name looks like one of the column's values.

    Return None if that cannot be told, as in a column of ids.
    """
    if column.is_missing(name):
        return None
    if column.numeric:
        return is_number(name)
    if column.cells.holds_times:
        return holds_dates([name])
    spellings = [text.strip() for text in column.text.spellings[:_SAMPLE]]
    if name in spellings:
        return True
    if holds_dates(list(filter(None, spellings[:20]))):
        return holds_dates([name])
    unique = len(column.text.spellings) > max(9, column.cells.size / 2)
    return None if unique else False
