"""A sheet's columns in their roles: which rows play, in what order, and with what context."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bench_core import Floats, Integers
from bench_tables.column import Column
from bench_tables.dates import holds_dates
from bench_tables.features import MOST_CATEGORIES, Feature, free_text
from bench_tables.gaps import Gaps
from bench_tables.headers import check_header
from bench_tables.numerals import is_number
from bench_tables.sheet import Sheet
from bench_tables.times import times_of
from bench_tables.wishes import Wishes
from bench_tables.words import listed, quoted

_INDEX = re.compile(r"(Unnamed: \d+.*)?")  # what pandas writes, and reads back
_PLAINLY_TEXT = 20_000  # spellings, among which no 200 categories hide
_TRUTHS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


class Reading:
    """It takes the sheet's columns over, and lets go of each once it is encoded."""

    def __init__(self, sheet: Sheet, wishes: Wishes) -> None:
        if not len(sheet.lines):
            raise ValueError("has a header, but no rows")
        self.wishes, self.notes, self._size = wishes, list(sheet.notes), len(sheet.lines)
        # Rows that lack a reward, where the user has not said what that means.
        self.blank_rewards = sheet.blank_rewards
        gaps = Gaps(wishes.missing)
        columns = [
            Column(*pair, sheet.lines, gaps) for pair in zip(sheet.shown_names, sheet.columns)
        ]
        if sheet.guessed_header and wishes.header is None:
            self.notes += check_header(sheet.names[: -1 if wishes.labels else None], columns)
        places = _roles(sheet, wishes)
        self.roles = {role: [columns[i] for i in found] for role, found in places.items() if found}
        taken = [index for found in places.values() for index in found]
        chosen = [index for index in range(len(columns)) if index not in taken]
        if wishes.features is not None:
            chosen = sheet.indices("features", wishes.features, but=taken)
        for role in ("target", "rewards", "action", "reward"):
            if any(index in chosen or taken.count(index) > 1 for index in places[role]):
                raise ValueError(
                    f"{role}: its column is also a feature, the user, the time or the like. "
                    "Remove it there"
                )
        self.chosen = [columns[index] for index in chosen]
        for index in sheet.indices("categorical", wishes.categorical or []):
            columns[index].exact = True
        levels = next((i for i, name in enumerate(sheet.names) if not _INDEX.fullmatch(name)), 0)
        stored = () if sheet.guessed_header else (i for i, n in enumerate(sheet.names) if not n)
        self._indices = {columns[index].name for index in (*range(levels), *stored)}
        # Most numbers prove their own mark. The others follow them, or else the delimiter.
        paid = [c for role in ("rewards", "reward", "propensity") for c in self.roles.get(role, ())]
        numeric = [*filter(self._is_scaled, self.chosen), *(c for c in paid if c.numeric)]
        marks = {mark for column in numeric for mark in column.marks}
        self._mark = marks.pop() if len(marks) == 1 else None
        self._points_are_decimal = sheet.delimiter != ";"
        self._as_filed = False  # all rows play, in the file's order
        sheet.columns.clear()

    def rows(self) -> tuple[Integers, str]:
        """Those to play, in order, and that order in words."""
        times, order = np.zeros(self._size), "in the file's order"
        if "time" in self.roles:
            times, order = times_of(self.roles["time"], self.wishes, self.numbers)
        keep = np.ones(self._size, bool)
        for role in ("target", "action", "reward", "propensity", "user", "time"):
            for column in self.roles.get(role, [])[:1]:
                if coded := role in ("target", "action", "user"):
                    gaps = column.categories[0] < 0
                elif role == "reward":
                    gaps = np.isnan(self.rewards(column))
                else:
                    gaps = np.isnan(times if role == "time" else self.amounts(column))
                if gaps.all():
                    raise ValueError(f"{role}: the column {quoted(column.name)} is empty")
                if dropped := int((gaps & keep).sum()):
                    name = " or ".join(each.name for each in self.roles[role])
                    self.notes.append(f"Left out: {dropped:,} of the rows, for a gap in {name}.")
                    if role == "reward" and self.wishes.blank_reward is None:
                        self.blank_rewards += dropped
                if coded:
                    self._note_spellings(column)
                keep &= ~gaps
        if not len(rows := np.flatnonzero(keep)):
            raise ValueError("has no row without a gap in the columns that the keys name")
        self._as_filed = len(rows) == self._size and bool((times[1:] >= times[:-1]).all())
        return rows if self._as_filed else rows[np.argsort(times[rows], kind="stable")], order

    def users(self, rows: Integers) -> Integers:
        if "user" not in self.roles:
            return np.zeros(len(rows), np.int64)
        return pd.factorize(self.roles["user"][0].categories[0][rows])[0].astype(np.int64)

    def features(self, rows: Integers, labels: Integers | None) -> list[Feature]:
        features, refused, asked = [], [], self.wishes.features is not None
        while self.chosen:
            feature, objection = self._feature(column := self.chosen.pop(0), rows)
            if objection and not asked and not column.exact:
                if objection != "empty" or not column.name.startswith("column "):
                    hint = "; `decimal` has it read as numbers" if _numbers_as_text(column) else ""
                    refused.append(f"{column.name} ({objection}{hint})")
                continue
            if feature is None or feature.width > MOST_CATEGORIES or "text" in (objection or ""):
                count = feature.width if feature else len(column.text.spellings)
                raise ValueError(
                    f"features: {quoted(column.name)} has {count:,} distinct texts, "
                    "like an id. Leave it out, make it numbers, or give it as user or time"
                )
            doubt = f"it is a feature, but looks like {objection}" if objection else feature.doubt()
            if feature.categories and _numbers_as_text(column):
                doubt = "the file stores it as text; `decimal` has it read as numbers"
            if labels is not None and feature.reveals(labels):
                doubt = "it gives the class away in every row"
            self.notes += [f"Check {column.name}: {doubt}."] * bool(doubt)
            if feature.categories:
                self._note_spellings(column)
            features.append(feature)
        if refused:
            self.notes.append(f"Left out: {listed(refused, 30)}. `features` sets the columns.")
        if gaps := sum(feature.gaps for feature in features):
            self.notes.append(f"Gaps filled with the user's last value: {gaps:,}.")
        return features

    def numbers(self, column: Column) -> Floats:
        lone = "." if self._points_are_decimal and not column.has_commas else None
        return column.numbers(self.wishes.decimal, guess=self._mark or lone)

    def amounts(self, column: Column) -> Floats:
        """Its numbers, where true and yes are 1."""
        if column.numeric or column.empty:
            return self.numbers(column)
        codes, names = column.categories
        truths = [np.nan if column.is_gap(n) else _TRUTHS.get(n.lower(), np.inf) for n in names]
        values = np.array([*truths, np.nan])[codes]
        if np.isinf(values).any():
            problem = "is no number, and not true or false. Mend it, or list it in missing"
            raise column.fault(int(np.isinf(values).argmax()), problem)
        return values

    def rewards(self, column: Column) -> Floats:
        """Its amounts, with a gap replaced by what the user says that it pays."""
        values, blank = self.amounts(column), self.wishes.blank_pays
        return values if blank is None else np.where(np.isnan(values), blank, values)

    def _is_scaled(self, column: Column) -> bool:
        """Whether it is a number as a feature. The user's word comes first, then the file's, and
        only then the look of the cells."""
        if column.exact or column.declared.categorical or not column.numeric:
            return False
        if column.declared.kind != "text" or self.wishes.decimal:
            return True
        # A feature that the user asks for, with too many values to encode, can only be a number.
        return self.wishes.features is not None and len(column.text.spellings) > MOST_CATEGORIES

    def _feature(self, column: Column, rows: Integers) -> tuple[Feature | None, str | None]:
        """With what speaks against it."""
        index = column.name in self._indices and not column.empty
        if index and self.wishes.features is None and not column.exact:
            return None, "an index"
        dated = column.declared.temporal and not (column.exact or column.declared.categorical)
        if (dated or column.cells.timed) and self.wishes.features is None:
            return None, "dates or times"
        if self._is_scaled(column):
            numbers = self.numbers(column)
            feature = Feature(column.name, numbers if self._as_filed else numbers[rows], None)
        elif len(spellings := column.text.spellings) > _PLAINLY_TEXT:
            dated = holds_dates(list(filter(None, spellings[:50])))
            return None, "dates or times" if dated else free_text(len(spellings))
        else:
            codes, names = column.categories
            used = np.bincount(codes[rows] + 1, minlength=len(names) + 1)[1:] > 0
            values = np.append(used.cumsum() - 1, np.nan)[codes[rows]]
            names = [name for name, kept in zip(names, used) if kept]
            feature = Feature(column.name, values, names, column.declared.categorical)
        return feature, None if column.exact else feature.objection()

    def _note_spellings(self, column: Column) -> None:
        given = set(self.wishes.missing or ())
        if spelled := sorted(column.gaps - given):
            self.notes.append(f"In {column.name}, {listed(spelled)} is a gap; `missing` sets that.")
        if words := column.kept_gap_words:
            self.notes.append(f"In {column.name}, {listed(words)} is no gap; `missing` sets that.")
        if pair := column.respelled:
            self.notes.append(f"In {column.name}, {' and '.join(map(quoted, pair))} count as one.")
        if pair := _twins(column.categories[1]):
            apart = " and ".join(map(quoted, pair))
            self.notes.append(f"Check {column.name}: {apart} are kept apart.")


def _roles(sheet: Sheet, wishes: Wishes) -> dict[str, list[int]]:
    target = wishes.target
    if target is None and not wishes.anchor and (target := sheet.target) is None:
        raise ValueError(
            "needs a key that says what pays: target or labels for classes, rewards for a column "
            "of each action, or action and reward for a log"
        )
    named = {"target": target, "action": wishes.action, "reward": wishes.reward}
    named |= {"propensity": wishes.propensity, "user": wishes.user}
    places = {key: [] if name is None else [sheet.index(key, name)] for key, name in named.items()}
    places["time"] = [sheet.index("time", name) for name in wishes.times]
    taken = [index for found in places.values() for index in found]
    return places | {"rewards": sheet.indices("rewards", wishes.rewards or [], but=taken)}


def _numbers_as_text(column: Column) -> bool:
    declared = column.declared
    if declared.kind != "text" or declared.categorical or column.exact:
        return False
    return column.numeric and all(is_number(text) for text in column.filled[1].split("\n", 50)[:50])


def _twins(names: Sequence[str]) -> tuple[str, str] | None:
    first: dict[str, str] = {}
    for name in names:
        if (twin := first.setdefault(name.casefold().rstrip(".,;"), name)) != name:
            return twin, name
    return None
