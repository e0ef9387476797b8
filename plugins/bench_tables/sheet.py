"""A table as columns under a header, whatever kind of file it came from."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bench_core import Booleans, Integers
from bench_tables.cells import Cells
from bench_tables.wishes import Wishes
from bench_tables.words import fits, key_of, no_column, quoted, tidied

HEADER_SEARCH = 200  # rows
MOST_NUMBERS = 250_000_000  # 2 GB
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?", re.IGNORECASE)


@dataclass
class Sheet:
    names: list[str]  # empty where the file gives none
    columns: list[Cells]
    lines: Integers  # where each row is in the file
    notes: list[str] = field(default_factory=list)
    delimiter: str = ""
    guessed_header: bool = False  # its names come from a row that might be data
    target: str | None = None  # where the format says which column that is
    blank_rewards: int = 0  # rows of a table of rewards that were left out for being all blank

    @property
    def shown_names(self) -> list[str]:
        return [name or f"column {place}" for place, name in enumerate(self.names, 1)]

    def index(self, key: str, name: str) -> int:
        """`key` is the parameter that asks for this column."""
        names = self.shown_names
        found = [i for i, own in enumerate(names) if key_of(own) == key_of(name)]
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
        """A name with a * stands for all that fit it, `but` those."""
        found = []
        for name in names:
            if "*" not in name or key_of(name) in map(key_of, self.names):
                found.append(self.index(key, name))
                continue
            fitting = [i for i, own in enumerate(self.names) if own and fits(name, own)]
            if not fitting:
                raise self._absent(key, name)
            found += [index for index in fitting if index not in but]
        return list(dict.fromkeys(found))

    def _absent(self, key: str, name: str) -> ValueError:
        if self.names == by_position(len(self.names)):
            count = len(self.names)
            return ValueError(f'{key}: there is no column {quoted(name)}. Use "1" to "{count}"')
        return no_column(key, name, self.names)


def by_position(count: int) -> list[str]:
    return [str(place) for place in range(1, count + 1)]


def check_size(rows: int, columns: int) -> None:
    if rows * columns > MOST_NUMBERS:
        raise ValueError(
            f"{rows:,} rows × {columns:,} columns is over the limit, {MOST_NUMBERS:,}. "
            "Use a part of it"
        )


def first_row(rows: Sequence[Sequence[str]], wishes: Wishes) -> int | None:
    """The header, or without one, the first row of data. A title has no second cell."""
    rows = rows[:HEADER_SEARCH]
    sizes = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if wishes.header is not False and wishes.anchor:
        key, name = wishes.anchor
        same = fits if key == "rewards" else lambda one, other: key_of(one) == key_of(other)
        found = [n for n, row in enumerate(rows) if sizes[n] and any(same(name, c) for c in row)]
        return min(found, key=lambda number: sizes[number] < 2, default=None)
    filled = [number for number, size in enumerate(sizes) if size]
    usual = Counter(len(rows[number]) for number in filled).most_common(1)
    found = [n for n in filled if len(rows[n]) == usual[0][0] or not rows[n][0].startswith("#")]
    if wishes.header is False:
        return next((n for n in found if len(rows[n]) > 1 or usual[0][0] == 1), None)
    return min(found, key=lambda number: sizes[number] < 2 <= usual[0][0], default=None)


def cleaned(sheet: Sheet, wishes: Wishes, remarks: Sequence[int] = ()) -> Sheet:
    """Without blank rows, repeats of the header, and a last row of totals. `remarks` are the
    lines that are left out already."""
    keep, remarks = ~_rows_like(sheet, [""] * len(sheet.names)), list(remarks)
    # Where the file has only rewards, a blank row may be a step at which nothing was paid.
    if all(any(fits(each, name) for each in wishes.rewards or ()) for name in sheet.names):
        if wishes.blank_pays is not None:
            keep[:] = True
        elif wishes.blank_reward is None:
            sheet.blank_rewards = int((~np.trim_zeros(keep)).sum())
    if len(sheet.names) > 1 and sheet.guessed_header:
        keep &= ~_rows_like(sheet, sheet.names)
    if keep.any():
        last = len(keep) - 1 - int(keep[::-1].argmax())
        if len(sheet.names) > 1 and _TOTAL.fullmatch(sheet.columns[0].text(last).strip()):
            keep[last] = False
            remarks.append(int(sheet.lines[last]))
    note_lines(sheet, "Left out as remarks or totals", remarks)
    if not keep.all():
        sheet.lines = sheet.lines[keep]
        for place, cells in enumerate(sheet.columns):
            sheet.columns[place] = cells.kept(keep)
    return sheet


def note_lines(sheet: Sheet, text: str, lines: Sequence[int]) -> None:
    if lines:
        sheet.notes.append(
            f"{text}: {len(lines):,} of the lines, the first being line {min(lines)}."
        )


def _rows_like(sheet: Sheet, texts: Sequence[str]) -> Booleans:
    """The columns with the fewest spellings settle it soonest."""
    found = np.ones(len(sheet.lines), bool)
    for cells, text in sorted(zip(sheet.columns, texts), key=lambda pair: len(pair[0].spellings)):
        if not found.any():
            break
        equal, key = np.zeros(len(cells.spellings), bool), key_of(text)
        for code in pd.unique(cells.codes[found if cells.rows is None else found[cells.rows]]):
            equal[code] = key_of(cells.spellings[code]) == key
        found &= cells.spread(equal, not tidied(text))
        if cells.numbers is not None:
            found &= np.isnan(cells.numbers)
    return found
