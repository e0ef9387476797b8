"""Turns a user's file into the arrays that `Table` plays, with a description of how it was read."""

import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bench_core import Integers
from bench_tables.columns.features import encoded
from bench_tables.formats.loading import add_labels, read_table
from bench_tables.formats.unpacking import Progress
from bench_tables.logs import log_payoffs
from bench_tables.names import listed
from bench_tables.options import TableOptions
from bench_tables.payoffs import PayoffArrays, class_payoffs, reward_column_payoffs
from bench_tables.roles import ColumnRoles

_BLANKS_CAUTION = (
    "blank rewards are left out, in {:,} of the rows. If a blank means that nothing was paid, the "
    "means are too high, and the worst action may look the best. Set blank_reward = 0 "
    '(--blank-reward 0); or if those rewards are unknown, set blank_reward = "skip".'
)


def prepare_arrays(
    path: Path, options: TableOptions, progress: Progress
) -> dict[str, NDArray[Any]]:
    """Read the file, and return its arrays in the order of play.

    The result holds the encoded features (see `encoded`), the payoffs (see `PayoffArrays`), each
    row's user and that user's step, and the texts that are shown to the user.
    """
    raw = read_table(path, options, progress)
    if options.labels is not None:
        add_labels(raw, options.labels, options, progress)
    progress(f"Reading {path.name}", 1, f"encoding {len(raw.lines):,} rows")
    table = ColumnRoles(raw, options)
    rows, order = table.rows()
    payoffs, users = _payoffs(table, rows), table.users(rows)
    table.roles.clear()
    features = table.features(rows, payoffs.arrays.get("labels"))

    lengths, width = np.bincount(users), sum(feature.width for feature in features)
    who = f"{len(lengths):,} users of {lengths.min():,} to {lengths.max():,} steps"
    lines = [
        f"{len(rows):,} rows {order}; {who if len(lengths) > 1 else '1 user'}.",
        payoffs.summary,
        f"{width} features: {listed(map(str, features), 30)}." if features else "No features.",
        *table.notes,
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


def _payoffs(table: ColumnRoles, rows: Integers) -> PayoffArrays:
    """Return the payoffs for whichever kind of data the keys describe."""
    if "target" in table.roles:
        return class_payoffs(table, rows)
    if "action" in table.roles:
        payoffs = log_payoffs(table, rows)
    else:
        payoffs = reward_column_payoffs(table, rows)
    if not table.blank_rewards:
        return payoffs
    caution = _BLANKS_CAUTION.format(table.blank_rewards)
    if payoffs.caution:
        caution += f" Also, {payoffs.caution}"
    return replace(payoffs, caution=caution)


def _steps(users: Integers) -> NDArray[Any]:
    """Return, for each row, the number of earlier rows of the same user."""
    return pd.Series(users).groupby(users).cumcount().to_numpy(np.int64)
