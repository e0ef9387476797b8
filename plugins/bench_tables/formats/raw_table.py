"""The table that every reader returns, and the rules for finding its header and its data rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bench_core import Booleans, Integers
from bench_tables.column_lookup import (
    matches_pattern,
    name_key,
    no_column_error,
    normalized,
    quoted,
)
from bench_tables.columns.cells import MAX_CELLS, Cells
from bench_tables.options import TableOptions

HEADER_SEARCH = 200  # rows
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?", re.IGNORECASE)


@dataclass
class RawTable:
    """Named columns as the file holds them, before any role or encoding is chosen."""

    names: list[str]  # empty where the file gives none
    columns: list[Cells]
    lines: Integers  # where each row is in the file
    notes: list[str] = field(default_factory=list)
    delimiter: str = ""
    guessed_header: bool = False  # the names come from a row that might be data
    target: str | None = None  # the class column's name, if the format defines one
    blank_rewards: int = 0  # rows of a table of rewards that were left out for being all blank

    @property
    def shown_names(self) -> list[str]:
        """The columns' names, with "column N" for each that has none."""
        return [name or f"column {place}" for place, name in enumerate(self.names, 1)]

    def index(self, key: str, name: str) -> int:
        """Return the index of the named column. `key` is the suite's key, for the error message."""
        names = self.shown_names
        found = [i for i, own in enumerate(names) if name_key(own) == name_key(name)]
        if len(found) > 1:
            found = [i for i in found if names[i] == name] or found
        if len(found) > 1:
            raise ValueError(
                f"{key}: several columns are called {quoted(name)}. Rename all but one"
            )
        if not found:
            raise self._absent(key, name)
        return found[0]

    def indices(self, key: str, names: Sequence[str], but: Sequence[int] = ()) -> list[int]:
        """Return the indices of the named columns.

        A name with a * stands for all columns that match it, except those in `but`.
        """
        found = []
        for name in names:
            if "*" not in name or name_key(name) in map(name_key, self.names):
                found.append(self.index(key, name))
                continue
            fitting = [i for i, own in enumerate(self.names) if own and matches_pattern(name, own)]
            if not fitting:
                raise self._absent(key, name)
            found += [index for index in fitting if index not in but]
        return list(dict.fromkeys(found))

    def _absent(self, key: str, name: str) -> ValueError:
        if self.names == positional_names(len(self.names)):
            count = len(self.names)
            return ValueError(f'{key}: there is no column {quoted(name)}. Use "1" to "{count}"')
        return no_column_error(key, name, self.names)


def positional_names(count: int) -> list[str]:
    """Return the names "1", "2" and so on, for a file without a header."""
    return [str(place) for place in range(1, count + 1)]


def check_size(rows: int, columns: int) -> None:
    """Refuse a table that would not fit in memory."""
    if rows * columns > MAX_CELLS:
        raise ValueError(
            f"{rows:,} rows × {columns:,} columns is over the limit, {MAX_CELLS:,}. "
            "Use a part of it"
        )


def find_first_row(rows: Sequence[Sequence[str]], options: TableOptions) -> int | None:
    """Return the index of the header, or of the first data row if there is no header.

    A row with only one cell is taken for a title, unless no other row fits.
    """
    rows = rows[:HEADER_SEARCH]
    sizes = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if options.header is not False and options.header_key:
        key, name = options.header_key
        same = (
            matches_pattern
            if key == "rewards"
            else lambda one, other: name_key(one) == name_key(other)
        )
        found = [n for n, row in enumerate(rows) if sizes[n] and any(same(name, c) for c in row)]
        return min(found, key=lambda number: sizes[number] < 2, default=None)
    filled = [number for number, size in enumerate(sizes) if size]
    usual = Counter(len(rows[number]) for number in filled).most_common(1)
    found = [n for n in filled if len(rows[n]) == usual[0][0] or not rows[n][0].startswith("#")]
    if options.header is False:
        return next((n for n in found if len(rows[n]) > 1 or usual[0][0] == 1), None)
    return min(found, key=lambda number: sizes[number] < 2 <= usual[0][0], default=None)


def without_non_data_rows(
    raw: RawTable, options: TableOptions, comment_lines: Sequence[int] = ()
) -> RawTable:
    """Remove blank rows, repeats of the header, and a final row of totals, in place.

    `comment_lines` were left out by the reader already, and are counted in the same note.
    """
    keep, comment_lines = ~_rows_like(raw, [""] * len(raw.names)), list(comment_lines)
    # Where the file has only rewards, a blank row may be a step at which nothing was paid.
    if all(
        any(matches_pattern(each, name) for each in options.rewards or ()) for name in raw.names
    ):
        if options.blank_value is not None:
            keep[:] = True
        elif options.blank_reward is None:
            raw.blank_rewards = int((~np.trim_zeros(keep)).sum())
    if len(raw.names) > 1 and raw.guessed_header:
        keep &= ~_rows_like(raw, raw.names)
    if keep.any():
        last = len(keep) - 1 - int(keep[::-1].argmax())
        if len(raw.names) > 1 and _TOTAL.fullmatch(raw.columns[0].text(last).strip()):
            keep[last] = False
            comment_lines.append(int(raw.lines[last]))
    note_lines(raw, "Left out as remarks or totals", comment_lines)
    if not keep.all():
        raw.lines = raw.lines[keep]
        for place, cells in enumerate(raw.columns):
            raw.columns[place] = cells.kept(keep)
    return raw


def note_lines(raw: RawTable, text: str, lines: Sequence[int]) -> None:
    """Add a note that gives the number of these lines and the first of them, if there are any."""
    if lines:
        raw.notes.append(f"{text}: {len(lines):,} of the lines, the first being line {min(lines)}.")


def _rows_like(raw: RawTable, texts: Sequence[str]) -> Booleans:
    """Return a mask of the rows whose cells equal these texts.

    The columns with the fewest distinct texts are compared first, because they are the quickest.
    """
    found = np.ones(len(raw.lines), bool)
    for cells, text in sorted(zip(raw.columns, texts), key=lambda pair: len(pair[0].spellings)):
        if not found.any():
            break
        equal, key = np.zeros(len(cells.spellings), bool), name_key(text)
        for code in pd.unique(cells.codes[found if cells.rows is None else found[cells.rows]]):
            equal[code] = name_key(cells.spellings[code]) == key
        found &= cells.per_row(equal, not normalized(text))
        if cells.numbers is not None:
            found &= np.isnan(cells.numbers)
    return found
