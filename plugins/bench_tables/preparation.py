"""Turns a user's file into the arrays that `Table` plays, with a description of how it was read."""

import json
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bench_core import Integers
from bench_tables.column_lookup import listed
from bench_tables.column_roles import ColumnRoles
from bench_tables.columns.features import encoded
from bench_tables.formats.loading import add_labels, read_table
from bench_tables.formats.unpacking import Progress
from bench_tables.logs.candidates import Candidates
from bench_tables.logs.policy_log import PolicyLog
from bench_tables.logs.reading import MAX_ACTIONS, read_decisions
from bench_tables.logs.replay import replay_payoffs
from bench_tables.logs.table_log import actions_summary, log_payoffs, without_hindsight
from bench_tables.options import TableOptions
from bench_tables.payoffs import PayoffArrays, class_payoffs, joined_cautions, reward_column_payoffs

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
    if isinstance(raw, PolicyLog):
        return _policy_log_arrays(raw)
    if options.labels is not None:
        add_labels(raw, options.labels, options, progress)
    progress(f"Reading {path.name}", 1, f"encoding {len(raw.lines):,} rows")
    table = ColumnRoles(raw, options)
    candidates = Candidates(table, MAX_ACTIONS) if options.request is not None else None
    rows, order = table.rows(candidates.chosen if candidates else None)
    log = read_decisions(table, rows, candidates) if "action" in table.roles else None
    if log is not None:
        rows, payoffs = log.rows, log_payoffs(table, log)
    elif "target" in table.roles:
        payoffs = class_payoffs(table, rows)
    else:
        payoffs = reward_column_payoffs(table, rows)
    users, user_names = table.users(rows), table.user_names(rows)
    table.roles.clear()
    table.other_columns.clear()

    feature_rows, layout = candidates.layout(rows) if candidates else (rows, {})
    features = table.features(feature_rows, payoffs.arrays.get("labels"))
    blanks = _BLANKS_CAUTION.format(table.blank_rewards) if table.blank_rewards else ""
    hindsight = ""
    if log is not None and options.replay and not candidates:
        features, hindsight = without_hindsight(features, table, log)
    payoffs = replace(payoffs, caution=joined_cautions([blanks, payoffs.caution, hindsight]))
    if not features:
        layout = {}

    width, each = sum(feature.width for feature in features), " of each action" if layout else ""
    described = f"{width} features{each}: {listed(map(str, features), 30)}."
    notes = [described if features else "No features.", *table.notes]
    policy = {
        "features": [feature.encoding() | {"missing": options.missing} for feature in features],
        "users": user_names or 1,
        "per_action": bool(layout),
    }
    # A gap takes the user's last value, but one candidate's gap must not take another's value.
    contexts = encoded(features, np.arange(len(feature_rows)) if candidates else users)
    facts = {"cost": options.cost is not None}
    return contexts | layout | _described(payoffs, users, order, notes, policy, facts)


def _policy_log_arrays(log: PolicyLog) -> dict[str, NDArray[Any]]:
    payoffs = replay_payoffs(log.decisions, actions_summary(log.decisions))
    notes = [f"{len(log.contexts['places'])} features, as the policy logged them.", *log.notes]
    users = pd.factorize(log.users)[0].astype(np.int64)
    order, policy = "of a Policy's log", log.policy_arguments
    return log.contexts | _described(payoffs, users, order, notes, policy, {"cost": False})


def _described(
    payoffs: PayoffArrays,
    users: Integers,
    order: str,
    notes: list[str],
    policy: dict[str, Any],
    facts: dict[str, Any],
) -> dict[str, NDArray[Any]]:
    """Return all arrays but the contexts. Texts and JSON are stored as arrays too."""
    lengths = np.bincount(users)
    who = f"{len(lengths):,} users of {lengths.min():,} to {lengths.max():,} steps"
    lines = [
        f"{len(users):,} rows {order}; {who if len(lengths) > 1 else '1 user'}.",
        payoffs.summary,
        *notes,
    ]
    if lengths.max() > 3 * lengths.min() and not payoffs.log_facts.get("replay"):
        lines.append("In mean-reward, a short user weighs as much as a long one.")
    about = (
        textwrap.fill(line, 78, initial_indent="  ", subsequent_indent="    ") for line in lines
    )
    policy = {
        "actions": payoffs.actions,
        "rewards": payoffs.kind,
        **payoffs.policy_arguments,
    } | policy
    texts = {
        "about": "the file has\n" + "\n".join(about),
        "kind": payoffs.kind,
        "caption": payoffs.caption,
        "caution": payoffs.caution,
        "policy_arguments": json.dumps(policy),
        "log_facts": json.dumps(payoffs.log_facts | facts if payoffs.log_facts else {}),
    }
    return {
        **payoffs.arrays,
        "action_count": np.array(len(payoffs.actions)),
        "users": users,
        "steps": np.arange(len(users)) if len(lengths) == 1 else _steps(users),
        **{key: np.array(text) for key, text in texts.items()},
    }


def _steps(users: Integers) -> NDArray[Any]:
    """Return, for each row, the number of earlier rows of the same user."""
    return pd.Series(users).groupby(users).cumcount().to_numpy(np.int64)
