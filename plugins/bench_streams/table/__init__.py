"""A user's own labelled table, as a stream."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bench_core import Task
from bench_streams.replay import Count, Floats, Replay, Share


class Table(Replay):
    """Your own labelled CSV, TSV, Excel or Parquet file: each class is an action.

    Text columns are one-hot encoded and numbers are scaled to [0, 1]. A gap takes the user's last
    value; before there is one, the column's median, or for text, no category.

    Args:
        path: The file, from the suite's folder.
        target: The column with the class.
        user: The column that says whose row it is; without it, there is one user.
        time: The column that orders the rows; without it, they keep the file's order.
        features: The context's columns; by default all others, except ids, dates and constants.
        categorical: Columns to one-hot encode even if they hold numbers.
        missing: What stands for a gap besides an empty cell; by default NA, N/A, NaN, NULL and
            the like.
        sheet: The worksheet, if several have the target column.
        encoding: Of a text file that is neither Unicode nor Windows-1252, such as "cp1251".
        delimiter: Of a text file, if it is not a comma, semicolon, tab or bar.
        decimal: The decimal mark, if the numbers leave it open.
        day_first: Whether 01/02/2024 is in February, if the dates leave it open.
        time_format: The times' strptime format, such as "%y%m%d %Hh".
        horizon: Play only this many steps of each user.
        corruption: The chance that a context is random instead.
    """

    name = "table"
    example: ClassVar = {"path": "example.csv", "target": "ride", "user": "commuter", "time": "day"}

    @staticmethod
    def prepare(
        *,
        path: Path,
        target: str,
        user: str | None = None,
        time: str | None = None,
        features: list[str] | None = None,
        categorical: list[str] | None = None,
        missing: list[str] | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
        delimiter: str | None = None,
        decimal: Literal[".", ","] | None = None,
        day_first: bool | None = None,
        time_format: str | None = None,
    ) -> dict[str, NDArray[Any]]:
        from bench_streams.table.files import read_sheet
        from bench_streams.table.stream import Wishes, stream_of

        wishes = Wishes(
            target,
            user,
            time,
            features,
            categorical or [],
            missing,
            decimal,
            day_first,
            time_format,
        )
        try:
            return stream_of(read_sheet(path, target, sheet, encoding, delimiter), wishes)
        except ValueError as error:
            raise ValueError(f"{path.name}: {error}") from None

    def __init__(
        self,
        rng: Generator,
        data: Mapping[str, NDArray[Any]],
        *,
        horizon: Count | None = None,
        corruption: Share = 0.0,
    ) -> None:
        longest = int(data["steps"].max()) + 1
        rows = slice(None) if not horizon or horizon >= longest else data["steps"] < horizon
        task = Task(
            actions=int(data["labels"].max()) + 1,
            features=data["contexts"].shape[1],
            users=int(data["users"].max()) + 1,
            horizon=min(horizon or longest, longest),
        )
        users, contexts, labels = (data[key][rows] for key in ("users", "contexts", "labels"))
        super().__init__(rng, users, contexts, labels, task=task, corruption=corruption)
        self.one_hots, self.about = data["one_hots"], str(data["about"])

    def garbage(self, count: int) -> Floats:
        contexts = super().garbage(count)
        for start, end in self.one_hots:
            part = contexts[:, start:end]
            part[:] = np.arange(end - start) == part.argmax(axis=1, keepdims=True)
        return contexts
