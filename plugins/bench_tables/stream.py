"""Turns a file into the arrays of a stream, and says what it understood."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bench_core import Integers
from bench_tables.features import encoded
from bench_tables.files import add_labels, read_sheet
from bench_tables.payoffs import payoffs_of
from bench_tables.reading import Reading
from bench_tables.sources import Progress
from bench_tables.wishes import Wishes
from bench_tables.words import listed


def stream_of(path: Path, wishes: Wishes, progress: Progress) -> dict[str, NDArray[Any]]:
    sheet = read_sheet(path, wishes, progress)
    if wishes.labels is not None:
        add_labels(sheet, wishes.labels, wishes, progress)
    progress(f"Reading {path.name}", 1, f"encoding {len(sheet.lines):,} rows")
    reading = Reading(sheet, wishes)
    rows, order = reading.rows()
    payoffs, users = payoffs_of(reading, rows), reading.users(rows)
    reading.roles.clear()
    features = reading.features(rows, payoffs.arrays.get("labels"))

    lengths, width = np.bincount(users), sum(feature.width for feature in features)
    who = f"{len(lengths):,} users of {lengths.min():,} to {lengths.max():,} steps"
    lines = [
        f"{len(rows):,} rows {order}; {who if len(lengths) > 1 else '1 user'}.",
        payoffs.line,
        f"{width} features: {listed(map(str, features), 30)}." if features else "No features.",
        *reading.notes,
    ]
    if lengths.max() > 3 * lengths.min():
        lines.append("In mean-reward, a short user weighs as much as a long one.")
    about = (
        textwrap.fill(line, 78, initial_indent="  ", subsequent_indent="    ") for line in lines
    )
    texts = {"about": "the file has\n" + "\n".join(about), "kind": payoffs.kind}
    texts |= {"caption": payoffs.caption, "caution": payoffs.caution}
    return {
        **encoded(features, users),
        **payoffs.arrays,
        "users": users,
        "steps": np.arange(len(users)) if len(lengths) == 1 else _steps(users),
        **{key: np.array(text) for key, text in texts.items()},
    }


def _steps(users: Integers) -> NDArray[Any]:
    return pd.Series(users).groupby(users).cumcount().to_numpy(np.int64)
