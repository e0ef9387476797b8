"""Chooses the columns that make a context, and encodes them."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bench_streams.replay import Floats, Integers, scaled
from bench_streams.table.sheet import quoted
from bench_streams.table.times import holds_dates

MOST_CATEGORIES = 200
_MOST_NUMBERS = 250_000_000  # 2 GB
_ID_NAME = re.compile(
    r"(?i:^(unnamed.*|index|no\.?|row|key|__index.*)?$|(^|[\W_])(uu)?id$)|[a-z]I[dD]$"
)


@dataclass(frozen=True)
class Feature:
    name: str
    values: Floats  # numbers, or the codes of categories; NaN for a gap
    categories: list[str] | None

    @property
    def width(self) -> int:
        return len(self.categories) if self.categories else 1

    def __str__(self) -> str:
        """Its range shows a code taken for a number, or a -999 that stands for a gap."""
        known = self.values[~np.isnan(self.values)]
        if self.categories or not len(known):
            return f"{self.name} ({len(self.categories or ())} categories)"
        return f"{self.name} ({known.min():.6g} to {known.max():.6g})"

    def objection(self) -> str | None:
        """Why it makes no sense as a feature."""
        known = self.values[~np.isnan(self.values)]
        if not len(known) or known.min() == known.max():
            return "constant" if len(known) else "empty"
        if self.categories:
            if holds_dates(self.categories):
                return "dates or times"
            if self.width > MOST_CATEGORIES or self.width > max(9, 0.9 * len(known)):
                return f"an id or free text, with {self.width:,} values"
        elif (known == known.round()).all():
            counting = len(known) > 9 and (np.diff(np.sort(known)) == 1).all()
            if counting or _ID_NAME.search(self.name):
                return "an id"
        return None

    def reveals(self, labels: Integers) -> bool:
        """Whether it is the class under other names."""
        classes = int(labels.max()) + 1
        sample = np.zeros(classes)
        sample[labels] = self.values
        return len(set(sample)) == classes and bool((sample[labels] == self.values).all())


def encoded(features: list[Feature], users: Integers) -> tuple[Floats, Integers]:
    """The contexts, and where each one-hot part starts and ends."""
    ends = np.cumsum([0, *(feature.width for feature in features)])
    if len(users) * ends[-1] > _MOST_NUMBERS:
        widest = max(features, key=lambda feature: feature.width)
        raise ValueError(
            f"{len(users):,} rows × {ends[-1]:,} features is over the limit, {_MOST_NUMBERS:,}. "
            f"List fewer in features; the widest is {quoted(widest.name)}"
        )
    contexts, one_hots = np.zeros((len(users), ends[-1])), []
    for feature, start in zip(features, ends):
        values = feature.values
        if np.isnan(values).any():
            values = np.asarray(pd.Series(values).groupby(users).ffill(), np.float64)
        known = ~np.isnan(values)
        if feature.categories:
            contexts[known, start + values[known].astype(np.int64)] = 1
            one_hots.append((start, start + feature.width))
        elif known.any():
            middle = 0 if known.all() else np.nanmedian(feature.values)
            contexts[:, start] = scaled(np.where(known, values, middle))
    return contexts, np.array(one_hots, np.int64).reshape(-1, 2)
