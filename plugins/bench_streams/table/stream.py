"""Turns a sheet into users, contexts and labels, and says what it understood."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bench_streams.replay import Floats, Integers
from bench_streams.table.column import Column
from bench_streams.table.features import MOST_CATEGORIES, Feature, encoded
from bench_streams.table.sheet import Sheet, quoted
from bench_streams.table.times import ranks_of

MOST_CLASSES = 500


@dataclass(frozen=True)
class Wishes:
    target: str
    user: str | None
    time: str | None
    features: list[str] | None
    categorical: list[str]
    missing: list[str] | None
    decimal: str | None
    day_first: bool | None
    time_format: str | None


def stream_of(sheet: Sheet, wishes: Wishes) -> dict[str, NDArray[Any]]:
    reader = _Reader(sheet, wishes)
    rows, order = reader.rows()
    labels, classes = reader.labels(rows)
    user = reader.roles.get("user")
    users = pd.factorize(user.categories[0][rows])[0] if user else np.zeros(len(rows), np.int64)
    features = reader.features(rows, labels)
    contexts, one_hots = encoded(features, users)

    lengths = np.bincount(users)
    who = f"{len(lengths):,} users of {lengths.min():,} to {lengths.max():,} steps"
    lines = [
        f"{len(rows):,} rows {order}; {who if len(lengths) > 1 else '1 user'}.",
        f"{len(classes)} classes: {_listed(classes)}.",
        f"{contexts.shape[1]} features: {_listed(map(str, features), 30)}."
        if features
        else "No features.",
        *reader.notes,
    ]
    if lengths.max() > 3 * lengths.min():
        lines.append("In mean-reward, a short user weighs as much as a long one.")
    about = (
        textwrap.fill(line, 78, initial_indent="  ", subsequent_indent="    ") for line in lines
    )
    return {
        "users": users.astype(np.int64),
        "steps": pd.Series(users).groupby(users).cumcount().to_numpy(),
        "contexts": contexts,
        "labels": labels,
        "one_hots": one_hots,
        "about": np.array("the file has\n" + "\n".join(about)),
    }


class _Reader:
    def __init__(self, sheet: Sheet, wishes: Wishes) -> None:
        if not len(sheet.lines):
            raise ValueError("has a header, but no rows")
        self._wishes, self.notes = wishes, list(sheet.notes)
        columns = [
            Column(name, cells, sheet.lines, wishes.missing)
            for name, cells in zip(sheet.names, sheet.columns)
        ]
        named = {"target": wishes.target, "user": wishes.user, "time": wishes.time}
        self.roles = {k: columns[sheet.index(k, v)] for k, v in named.items() if v is not None}
        self._chosen = [column for column in columns if column not in self.roles.values()]
        if wishes.features is not None:
            listed = dict.fromkeys(sheet.index("features", name) for name in wishes.features)
            self._chosen = [columns[index] for index in listed]
        if self.roles["target"] in (*self._chosen, self.roles.get("user"), self.roles.get("time")):
            raise ValueError(
                "target: its column is also a feature, the user or the time. Remove it"
            )
        self._texts = [columns[sheet.index("categorical", name)] for name in wishes.categorical]
        # Most numbers prove their own mark. The others follow them, or else the delimiter.
        marks = {mark for column in self._chosen if column.numeric for mark in column.marks}
        self._mark = marks.pop() if len(marks) == 1 else None
        self._points_are_decimal = sheet.delimiter != ";"

    def rows(self) -> tuple[Integers, str]:
        """Those to play, in order, and that order in words."""
        times, order = self._times()
        keep = np.ones(len(times), bool)
        for role, column in self.roles.items():
            gaps = np.isnan(times) if role == "time" else column.categories[0] < 0
            if gaps.all():
                raise ValueError(f"{role}: the column {quoted(column.name)} is empty")
            if dropped := int((gaps & keep).sum()):
                self.notes.append(f"Left out: {dropped:,} of the rows, for a gap in {column.name}.")
                self._note_gaps(column)
            keep &= ~gaps
        rows = np.flatnonzero(keep)
        return rows[np.argsort(times[rows], kind="stable")], order

    def labels(self, rows: Integers) -> tuple[Integers, list[str]]:
        """The labels, and each class's name with its count."""
        target = self.roles["target"]
        used, labels, sizes = np.unique(
            target.categories[0][rows], return_inverse=True, return_counts=True
        )
        if not 1 < len(used) <= min(MOST_CLASSES, max(20, len(rows) / 2)):
            raise ValueError(
                f"target: {quoted(target.name)} has {len(used):,} distinct values in {len(rows):,} "
                f"rows. A target needs 2 to {MOST_CLASSES} classes that recur: choose another "
                "column, or put its values in bins"
            )
        names = [target.categories[1][code] for code in used]
        self._note_twins(target.name, names)
        return labels, [f"{name} ({size:,})" for name, size in zip(names, sizes)]

    def features(self, rows: Integers, labels: Integers) -> list[Feature]:
        features, refused = [], []
        for column in self._chosen:
            feature = self._feature(column, rows)
            objection = None if column in self._texts else feature.objection()
            if objection and self._wishes.features is None:
                if column.name or objection != "empty":
                    refused.append(f"{column.name or 'a column with no name'} ({objection})")
                continue
            if feature.width > MOST_CATEGORIES or (objection and objection.startswith("an id or")):
                raise ValueError(
                    f"features: {quoted(column.name)} has {feature.width:,} distinct texts, "
                    "like an id. Leave it out, make it numbers, or give it as user or time"
                )
            if objection:
                self.notes.append(
                    f"Check {column.name}: it is a feature, but looks like {objection}."
                )
            if feature.reveals(labels):
                self.notes.append(f"Check {column.name}: it gives the class away in every row.")
            if feature.categories:
                self._note_twins(column.name, feature.categories)
                self._note_gaps(column)
            features.append(feature)
        if refused:
            self.notes.append(f"Left out: {_listed(refused, 30)}. `features` sets the columns.")
        if gaps := sum(int(np.isnan(feature.values).sum()) for feature in features):
            self.notes.append(f"Gaps filled with the user's last value: {gaps:,}.")
        return features

    def _feature(self, column: Column, rows: Integers) -> Feature:
        if column.numeric and column not in self._texts:
            return Feature(column.name, self._numbers(column)[rows], None)
        codes, names = column.categories
        used, codes = np.unique(np.append(codes[rows], -1), return_inverse=True)
        values = np.where(codes[:-1] > 0, codes[:-1] - 1, np.nan)
        return Feature(column.name, values, [names[code] for code in used[1:]])

    def _numbers(self, column: Column) -> Floats:
        lone = "." if self._points_are_decimal and not column.has_commas else None
        return column.numbers(self._wishes.decimal, guess=self._mark or lone)

    def _times(self) -> tuple[Floats, str]:
        wishes, column = self._wishes, self.roles.get("time")
        if column is None:
            return np.zeros(len(self.roles["target"].categories[0])), "in the file's order"
        if column.numeric and not wishes.time_format:
            return self._numbers(column), f"in order of {column.name}"
        if not column.filled[1]:
            raise ValueError(f"time: the column {quoted(column.name)} is empty")
        ranks, span = ranks_of(column, wishes.day_first, wishes.time_format)
        return ranks, f"in order of {column.name}{span}"

    def _note_gaps(self, column: Column) -> None:
        if self._wishes.missing is None and (spelled := column.spelled_gaps):
            self.notes.append(
                f"In {column.name}, {_listed(spelled)} is a gap; `missing` sets that."
            )

    def _note_twins(self, column: str, names: list[str]) -> None:
        first: dict[str, str] = {}
        for name in names:
            if (twin := first.setdefault(name.casefold().rstrip(".,;"), name)) != name:
                self.notes.append(
                    f"Check {column}: {quoted(twin)} and {quoted(name)} are kept apart."
                )
                return


def _listed(texts: Iterable[str], most: int = 12) -> str:
    items = list(texts)
    return ", ".join(items[:most]) + f" and {len(items) - most:,} more" * (len(items) > most)
