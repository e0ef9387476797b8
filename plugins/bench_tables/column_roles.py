"""Assigns a table's columns to their roles, and from them finds the rows, users and features."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from bench_core import Booleans, Floats, Integers
from bench_tables.column_lookup import listed, quoted
from bench_tables.columns.column import Column
from bench_tables.columns.dates import holds_dates
from bench_tables.columns.features import MAX_CATEGORIES, Feature, free_text
from bench_tables.columns.header_check import check_header
from bench_tables.columns.missing import MissingValues
from bench_tables.columns.numerals import is_number
from bench_tables.columns.time_order import sort_keys
from bench_tables.formats.raw_table import RawTable
from bench_tables.options import NO_REWARD_KEY, SEEN, TableOptions

_INDEX = re.compile(r"(Unnamed: \d+.*)?")  # the header of an index that pandas wrote
_PLAINLY_TEXT = 20_000  # a column with more distinct texts is free text, however it is tidied
_TRUTHS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


class ColumnRoles:
    """A table's columns, sorted into roles such as target, user and time, and into features.

    It takes the columns out of the `RawTable`, and releases each once it is encoded, to save
    memory. `notes` collects what the user should be told about how the file was read.
    """

    def __init__(self, raw: RawTable, options: TableOptions) -> None:
        if not len(raw.lines):
            raise ValueError("has a header, but no rows")
        self.options, self.notes, self.size = options, list(raw.notes), len(raw.lines)
        # Rows that lack a reward, where the user has not said what that means.
        self.blank_rewards = raw.blank_rewards
        missing = MissingValues(options.missing)
        columns = [Column(*pair, raw.lines, missing) for pair in zip(raw.shown_names, raw.columns)]
        if raw.guessed_header and options.header is None:
            self.notes += check_header(raw.names[: -1 if options.labels else None], columns)
        places = _roles(raw, options)
        self.roles = {role: [columns[i] for i in found] for role, found in places.items() if found}
        taken = [index for found in places.values() for index in found]
        feature_columns = [index for index in range(len(columns)) if index not in taken]
        others = feature_columns if options.action is not None else []
        if options.features is not None:
            feature_columns = raw.indices("features", options.features, but=taken)
            others = sorted(set(others) - set(feature_columns))
        # The columns of a log that no key explains. They may show that it is misread.
        self.other_columns = [columns[index] for index in others]
        for role in ("target", "rewards", "action", "reward"):
            if any(index in feature_columns or taken.count(index) > 1 for index in places[role]):
                raise ValueError(
                    f"{_key(role, options)}: its column is also a feature, the user, the time or "
                    "the like. Remove it there"
                )
        self.feature_columns = [columns[index] for index in feature_columns]
        for index in raw.indices("categorical", options.categorical or []):
            columns[index].forced_categorical = True
        # Leading columns without a name are the levels of a data frame's index.
        levels = next((i for i, name in enumerate(raw.names) if not _INDEX.fullmatch(name)), 0)
        stored = () if raw.guessed_header else (i for i, n in enumerate(raw.names) if not n)
        self._indices = {columns[index].name for index in (*range(levels), *stored)}
        # Most numeric columns show their own decimal mark. An ambiguous column takes the mark of
        # the others, or else the mark that the delimiter suggests.
        reward_columns = [
            c for role in ("rewards", "reward", "propensity") for c in self.roles.get(role, ())
        ]
        numeric = [
            *filter(self._is_scaled, self.feature_columns),
            *(c for c in reward_columns if c.numeric),
        ]
        marks = {mark for column in numeric for mark in column.marks}
        self._mark = marks.pop() if len(marks) == 1 else None
        self._points_are_decimal = raw.delimiter != ";"
        self._in_file_order = False  # all rows play, in the file's order
        raw.columns.clear()

    def rows(self, among: Booleans | None = None) -> tuple[Integers, str]:
        """Return the rows to play, in order, and a phrase that describes that order.

        A row is left out if it lacks a value in a column that has a role. `among` marks the
        rows to consider, if not all.
        """
        times, order = np.zeros(self.size), "in the file's order"
        if "time" in self.roles:
            times, order = sort_keys(self.roles["time"], self.options, self.numbers)
        keep = np.ones(self.size, bool) if among is None else among.copy()
        # Replay refuses a gap in the propensities, and with a wait, a blank reward has a meaning.
        exempt = {"propensity": self.options.replay, "reward": self.options.reward_wait is not None}
        for role in ("target", "action", "reward", "propensity", "user", "time"):
            if role in self.roles and not exempt.get(role):
                column = self.roles[role][0]
                coded = role in ("target", "action", "user")
                if coded:
                    missing = column.categories[0] < 0
                elif role == "reward":
                    missing = np.isnan(self.rewards(column))
                else:
                    missing = np.isnan(
                        times if role == "time" else self.numbers_or_booleans(column)
                    )
                if missing.all():
                    key = _key(role, self.options)
                    raise ValueError(f"{key}: the column {quoted(column.name)} is empty")
                if dropped := int((missing & keep).sum()):
                    name = " or ".join(each.name for each in self.roles[role])
                    self.notes.append(f"Left out: {dropped:,} of the rows, for a gap in {name}.")
                    if role == "reward" and self.options.blank_reward is None:
                        self.blank_rewards += dropped
                if coded:
                    self._note_spellings(column)
                keep &= ~missing
        if not len(rows := np.flatnonzero(keep)):
            raise ValueError("has no row without a gap in the columns that the keys name")
        self._in_file_order = len(rows) == self.size and bool((times[1:] >= times[:-1]).all())
        return rows if self._in_file_order else rows[np.argsort(times[rows], kind="stable")], order

    def users(self, rows: Integers) -> Integers:
        """Return each row's user, numbered in order of first appearance."""
        if "user" not in self.roles:
            return np.zeros(len(rows), np.int64)
        return pd.factorize(self.roles["user"][0].categories[0][rows])[0].astype(np.int64)

    def user_names(self, rows: Integers) -> list[str] | None:
        """Return the users' names in the order of their numbers, if the file has users."""
        if "user" not in self.roles:
            return None
        codes, names = self.roles["user"][0].categories
        return [names[code] for code in pd.unique(codes[rows])]

    def possible_features(self, rows: Integers) -> Iterator[Feature]:
        """Yield each column that could tell an agent something, without notes or errors."""
        columns = self.feature_columns or self.other_columns
        for column in [*columns, *self.roles.get("user", ())]:
            with suppress(ValueError):
                feature, reason_to_drop = self._feature(column, rows)
                if feature and not reason_to_drop:
                    yield feature

    def features(self, rows: Integers, labels: Integers | None) -> list[Feature]:
        """Return the context's features.

        Unless the user listed them, unsuitable columns such as ids are left out, with a note.
        """
        features, refused, asked = [], [], self.options.features is not None
        while self.feature_columns:
            feature, reason_to_drop = self._feature(column := self.feature_columns.pop(0), rows)
            if reason_to_drop and not asked and not column.forced_categorical:
                if reason_to_drop != "empty" or not column.name.startswith("column "):
                    hint = "; `decimal` has it read as numbers" if _numbers_as_text(column) else ""
                    refused.append(f"{column.name} ({reason_to_drop}{hint})")
                continue
            if (
                feature is None
                or feature.width > MAX_CATEGORIES
                or "text" in (reason_to_drop or "")
            ):
                count = feature.width if feature else len(column.text.spellings)
                raise ValueError(
                    f"features: {quoted(column.name)} has {count:,} distinct texts, "
                    "like an id. Leave it out, make it numbers, or give it as user or time"
                )
            warning = (
                f"it is a feature, but looks like {reason_to_drop}"
                if reason_to_drop
                else feature.warning()
            )
            if feature.categories and _numbers_as_text(column):
                warning = "the file stores it as text; `decimal` has it read as numbers"
            if labels is not None and feature.reveals(labels):
                warning = "it gives the class away in every row"
            if warning:
                self.notes.append(f"Check {column.name}: {warning}.")
            if feature.categories:
                self._note_spellings(column)
            features.append(feature)
        if refused:
            self.notes.append(f"Left out: {listed(refused, 30)}. `features` sets the columns.")
        if missing := sum(feature.missing_count for feature in features):
            filling = (
                "the median or no category" if self.options.request else "the user's last value"
            )
            self.notes.append(f"Gaps filled with {filling}: {missing:,}.")
        return features

    def numbers(self, column: Column) -> Floats:
        """Return the column's numbers, read with the file's decimal mark."""
        lone = "." if self._points_are_decimal and not column.has_commas else None
        return column.numbers(self.options.decimal, guess=self._mark or lone)

    def numbers_or_booleans(self, column: Column) -> Floats:
        """Return the column's numbers, where true and yes are 1, and false and no are 0."""
        if column.numeric or column.empty:
            return self.numbers(column)
        codes, names = column.categories
        truths = [np.nan if column.is_missing(n) else _TRUTHS.get(n.lower(), np.inf) for n in names]
        values = np.array([*truths, np.nan])[codes]
        if np.isinf(values).any():
            problem = "is no number, and not true or false. Mend it, or list it in missing"
            raise column.cell_error(int(np.isinf(values).argmax()), problem)
        return values

    def rewards(self, column: Column) -> Floats:
        """Return the column's rewards, with blanks replaced by a numeric `blank_reward`."""
        values, blank = self.numbers_or_booleans(column), self.options.blank_value
        return values if blank is None else np.where(np.isnan(values), blank, values)

    def _is_scaled(self, column: Column) -> bool:
        """Say whether a feature is numeric, and not categorical.

        The user's keys decide first, then the type that the file declares, and only then the look
        of the cells.
        """
        if column.forced_categorical or column.declared.categorical or not column.numeric:
            return False
        if column.declared.kind != "text" or self.options.decimal:
            return True
        # A feature that the user asks for, with too many values to encode, can only be a number.
        return self.options.features is not None and len(column.text.spellings) > MAX_CATEGORIES

    def _feature(self, column: Column, rows: Integers) -> tuple[Feature | None, str | None]:
        """Return the column as a feature, if it can be one, and any reason to leave it out."""
        index = column.name in self._indices and not column.empty
        if index and self.options.features is None and not column.forced_categorical:
            return None, "an index"
        dated = column.declared.temporal and not (
            column.forced_categorical or column.declared.categorical
        )
        if (dated or column.cells.holds_times) and self.options.features is None:
            return None, "dates or times"
        if self._is_scaled(column):
            numbers, whole = self.numbers(column), self._in_file_order and len(rows) == self.size
            feature = Feature(column.name, numbers if whole else numbers[rows], None)
        elif len(spellings := column.text.spellings) > _PLAINLY_TEXT:
            dated = holds_dates(list(filter(None, spellings[:50])))
            return None, "dates or times" if dated else free_text(len(spellings))
        else:
            codes, names = column.categories
            used = np.bincount(codes[rows] + 1, minlength=len(names) + 1)[1:] > 0
            values = np.append(used.cumsum() - 1, np.nan)[codes[rows]]
            names = [name for name, kept in zip(names, used) if kept]
            feature = Feature(column.name, values, names, column.declared.categorical)
        return feature, None if column.forced_categorical else feature.reason_to_drop()

    def _note_spellings(self, column: Column) -> None:
        """Tell the user which texts count as missing, and which similar texts are merged or not."""
        given = set(self.options.missing or ())
        if format_number := sorted(column.missing_markers - given):
            self.notes.append(
                f"In {column.name}, {listed(format_number)} is a gap; `missing` sets that."
            )
        if words := column.kept_missing_markers:
            self.notes.append(f"In {column.name}, {listed(words)} is no gap; `missing` sets that.")
        if pair := column.merged_spellings:
            self.notes.append(f"In {column.name}, {' and '.join(map(quoted, pair))} count as one.")
        if pair := _near_duplicates(column.categories[1]):
            apart = " and ".join(map(quoted, pair))
            self.notes.append(f"Check {column.name}: {apart} are kept apart.")


def _roles(raw: RawTable, options: TableOptions) -> dict[str, list[int]]:
    """Return the indices of the columns that each key names."""
    target = options.target
    if target is None and not options.header_key and (target := raw.target) is None:
        raise ValueError(NO_REWARD_KEY)
    for key in ("replay", "reward_wait", "blank_reward"):  # a format may bring its own classes
        if target is not None and all(
            getattr(options, key) is not unset for unset in (None, False)
        ):
            raise ValueError(f"{key}: is not for labelled rows. Remove it")
    named = {"target": target, "action": options.action, "user": options.user}
    named["reward"] = options.cost if options.reward is None else options.reward
    named["propensity"] = options.propensity if isinstance(options.propensity, str) else None
    named["available"] = None if options.available == SEEN else options.available
    named |= {"request": options.request, "chosen": options.chosen}
    named["reward_time"] = options.reward_time
    places = {
        role: [] if name is None else [raw.index(_key(role, options), name)]
        for role, name in named.items()
    }
    places["time"] = [raw.index("time", name) for name in options.times]
    taken = [index for found in places.values() for index in found]
    return places | {"rewards": raw.indices("rewards", options.rewards or [], but=taken)}


def _key(role: str, options: TableOptions) -> str:
    """Return the key that names the role's column."""
    return "cost" if role == "reward" and options.cost is not None else role


def _numbers_as_text(column: Column) -> bool:
    """Say whether the file declares the column to be text, although it holds numbers."""
    declared = column.declared
    if declared.kind != "text" or declared.categorical or column.forced_categorical:
        return False
    return column.numeric and all(is_number(text) for text in column.filled[1].split("\n", 50)[:50])


def _near_duplicates(names: Sequence[str]) -> tuple[str, str] | None:
    """Return two names that differ only in case or in final punctuation, if there are any."""
    first: dict[str, str] = {}
    for name in names:
        if (twin := first.setdefault(name.casefold().rstrip(".,;"), name)) != name:
            return twin, name
    return None
