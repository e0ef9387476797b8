"""A table as text cells under a header, whatever kind of file it came from."""

import difflib
import json
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Cells = NDArray[Any]  # of str

HEADER_SEARCH = 200  # rows
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?", re.IGNORECASE)


def quoted(text: str) -> str:
    return json.dumps(text if len(text) <= 40 else text[:37] + "...", ensure_ascii=False)


def tidied(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).strip("\ufeff\u200b").split())


def key_of(name: str) -> str:
    """Headers match whatever their case, and whether spaces or underscores join their words."""
    return re.sub(r"[\s_]+", " ", tidied(name).casefold())


def no_column(key: str, name: str, names: Sequence[str]) -> ValueError:
    known = {key_of(each): tidied(each) for each in names if each.strip()}
    near = difflib.get_close_matches(key_of(name), known, n=1)
    listed = ", ".join(map(quoted, list(known.values())[:12])) + ", ..." * (len(known) > 12)
    hint = f"Did you mean {quoted(known[near[0]])}?" if near else f"Its header has {listed}"
    return ValueError(f"{key}: there is no column {quoted(name)}. {hint}")


@dataclass
class Sheet:
    names: list[str]
    columns: list[Cells]
    lines: NDArray[np.int64]  # where each row is in the file
    notes: list[str] = field(default_factory=list)
    delimiter: str = ""

    def index(self, key: str, name: str) -> int:
        """`key` is the parameter that asks for this column."""
        found = [i for i, own in enumerate(self.names) if key_of(own) == key_of(name)]
        if len(found) > 1:
            found = [i for i in found if self.names[i] == name] or found
        if len(found) > 1:
            raise ValueError(
                f"{key}: several columns are called {quoted(name)}. Rename all but one"
            )
        if not found:
            raise no_column(key, name, self.names)
        return found[0]


def header_row(rows: Iterable[Sequence[str]], target: str) -> int | None:
    """The first row that names the target. A title may do so too, but has no other cell."""
    found = [
        (sum(bool(cell.strip()) for cell in row) < 2, number)
        for number, row in zip(range(HEADER_SEARCH), rows)
        if key_of(target) in map(key_of, row)
    ]
    return min(found)[1] if found else None


def from_rows(rows: list[list[str]], lines: Sequence[int], header: int) -> Sheet:
    names, notes = [tidied(name) for name in rows[header]], []
    if any(cell.strip() for row in rows[:header] for cell in row):
        notes.append(f"The header is on line {lines[header]}; what is above it is left out.")
    width, keys = len(names), list(map(key_of, names))
    rows, places = rows[header + 1 :], np.array(lines[header + 1 :], np.int64)
    short, remarks, keep = [], [], np.ones(len(rows), bool)
    for number, row in enumerate(rows):
        if len(row) == width and row[0] > " " and row[0] != names[0]:
            continue
        filled = sum(bool(cell.strip()) for cell in row)
        if not filled or (tidied(row[0]) == names[0] and list(map(key_of, row)) == keys):
            keep[number] = False
        elif (row[0].startswith("#") and len(row) != width) or (len(row) == 1 and width > 2):
            keep[number] = False
            remarks.append(places[number])
        elif any(cell.strip() for cell in row[width:]):
            raise ValueError(
                f"line {places[number]} has {len(row)} cells, and the header {width}. Put quotes "
                "round a cell that holds the delimiter, or set delimiter"
            )
        elif len(row) < width:
            short.append(places[number])
        rows[number] = (row + [""] * width)[:width]
    if keep.any() and _TOTAL.fullmatch(rows[last := int(np.flatnonzero(keep)[-1])][0].strip()):
        keep[last] = False
        remarks.append(places[last])
    for found, text in ((remarks, "Left out as remarks or totals"), (short, "Short of cells")):
        if found:
            notes.append(f"{text}: {len(found):,} of the lines, the first being line {min(found)}.")
    table = np.array(rows, object).reshape(len(rows), width)[keep]
    return Sheet(names, list(table.T), places[keep], notes)
