"""The type that a file declares for a column. It takes precedence over a guess from the cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

Kind = Literal["number", "duration", "text", "date", "clock", "period"]

# Stands for a declared category whose name is the empty text, since an empty cell is a gap.
EMPTY_CATEGORY = "''"
# The pattern of times that we spelled ourselves, in UTC. Their texts sort as the times do.
ISO = "ISO 8601"


@dataclass(frozen=True)
class DeclaredType:
    """A column's type, as ARFF, Parquet or LIBSVM gives it. The default declares nothing."""

    kind: Kind | None = None  # None where the file does not say, as in CSV
    categorical: bool = False  # each distinct value is a category, whatever it looks like
    order: tuple[str, ...] = ()  # of the categories, if the file says that they have one
    pattern: str | None = None  # of a date or clock time: ISO, or one of Java's SimpleDateFormat

    @property
    def numeric(self) -> bool:
        return self.kind in ("number", "duration", "period")

    @property
    def temporal(self) -> bool:
        return self.kind in ("date", "clock", "period")


def common_type(parts: Sequence[DeclaredType]) -> DeclaredType:
    """Return the type on which all parts of a column agree.

    A part that declares no kind, such as one with only missing values, is ignored.
    """
    said = [part for part in parts if part.kind]
    categorical = any(part.categorical for part in parts)
    if len({(part.kind, part.pattern) for part in said}) != 1:
        return DeclaredType(categorical=categorical)
    order = said[0].order if len({part.order for part in said}) == 1 else ()
    return replace(said[0], categorical=categorical, order=order)
