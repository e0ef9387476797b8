"""What each action pays at each row, from a column of classes or from a column for each action."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench_core import Floats, Integers
from bench_tables.column_lookup import listed, name_key, quoted
from bench_tables.column_roles import ColumnRoles
from bench_tables.columns.column import Column
from bench_tables.window_estimates import ObservedRewards, WindowEstimates

MAX_CLASSES = 500
_ACTION_NAME = re.compile(r"\b(action|arm|item|treatment|variant|ad|offer|shown|chosen)\b")
_REWARD_NAME = re.compile(r"\b(rewards?|clicks?|clicked|conversions?|converted|payoff|outcome)\b")
PROPENSITY_NAME = re.compile(
    r"\b(propensit(y|ies)|pscore|p score|action prob\w*|logging prob\w*)\b"
)

_ROW_REGRET_CAPTION = (
    "Regret is against each row's best reward, which no agent can reach: compare the agents with "
    "each other and with the controls."
)
_ESTIMATED_CAPTION = (
    "Regret is against each action's mean in each {:,} rows, as estimated from the file. These "
    "means ignore the context, so no agent can gain from it."
)


@dataclass(frozen=True)
class PayoffArrays:
    """The arrays from which `Table` pays rewards, and the texts that explain them.

    `arrays` has `labels` for classes, `rewards` for known rewards, or `means` and `window` for
    estimated ones. `kind` is the task's kind of reward. `caption` and `caution` become the
    environment's attributes of those names. A replayed log has the arrays of `replay_payoffs`.
    """

    arrays: dict[str, NDArray[Any]]
    summary: str  # describes the actions and rewards to the user
    kind: str = "binary"
    caption: str = ""
    caution: str = ""
    actions: list[str] = field(kw_only=True)  # their names
    policy_arguments: dict[str, Any] = field(default_factory=dict)  # those that only a log gives
    log_facts: dict[str, Any] = field(default_factory=dict)


def joined_cautions(cautions: list[str]) -> str:
    return " Also, ".join(filter(None, cautions))


def class_payoffs(table: ColumnRoles, rows: Integers) -> PayoffArrays:
    """Make each class an action that pays 1 when it is right. Warn if the file looks like a log."""
    labels, names, summary = encode_actions(table, "target", rows, MAX_CLASSES)
    target, caution = table.roles["target"][0].name, ""
    actions, rewards, propensities = (
        [column.name for column in table.feature_columns if pattern.search(name_key(column.name))]
        for pattern in (_ACTION_NAME, _REWARD_NAME, PROPENSITY_NAME)
    )
    as_action = rewards if _ACTION_NAME.search(name_key(target)) else []
    as_reward = actions if _REWARD_NAME.search(name_key(target)) else []
    signs = [*as_action[:1], *as_reward[:1], *propensities[:1]]
    if signs and table.options.features is None:
        caution = (
            f"with the columns {listed(map(quoted, [target, *signs]))}, this looks like a log, but "
            f"agents are paid for guessing {quoted(target)}. If it is one, set action and reward "
            "in place of target. If not, list the features."
        )
    summary = f"{len(names)} classes: {summary}."
    return PayoffArrays({"labels": labels}, summary, caution=caution, actions=names)


def reward_column_payoffs(table: ColumnRoles, rows: Integers) -> PayoffArrays:
    """Take each action's rewards from its own column, or estimate them if `window` is set."""
    columns = table.roles.get("rewards", [])
    if len(columns) < 2:
        raise ValueError("rewards: needs a column for each of 2 or more actions. List them")
    values, names = np.empty((len(rows), len(columns))), [column.name for column in columns]
    for action, column in enumerate(columns):
        values[:, action] = table.rewards(column)[rows]
        if (missing := np.isnan(values[:, action])).all():
            raise ValueError(f"rewards: the column {quoted(column.name)} is empty. Leave it out")
        if missing.any() and not table.options.window:
            problem = (
                "is a gap in the rewards. Set blank_reward to what it pays, such as 0; or if that "
                'is unknown, set blank_reward = "skip", and window to estimate means'
            )
            raise column.cell_error(int(rows[missing.argmax()]), problem)
    summary = f"{len(names)} actions: {listed(names)}.{blank_rewards_note(table, columns, rows)}"
    if table.options.blank_reward is None:
        table.blank_rewards += int(np.isnan(values).any(axis=1).sum())
    if not table.options.window:
        kind, range_text = reward_kind(values)
        return PayoffArrays(
            {"rewards": values}, f"{summary} {range_text}", kind, _ROW_REGRET_CAPTION, actions=names
        )
    steps, actions = np.nonzero(~np.isnan(values))
    observed = ObservedRewards(
        len(rows), names, steps, actions, values[steps, actions], np.ones(len(steps))
    )
    return estimated_payoffs(table, observed, summary)


def blank_rewards_note(table: ColumnRoles, columns: list[Column], rows: Integers) -> str:
    """Return a sentence on how many blank rewards `blank_reward` filled, or "" if it fills none."""
    if (blank := table.options.blank_value) is None:
        return ""
    count = sum(int(np.isnan(table.numbers_or_booleans(column)[rows]).sum()) for column in columns)
    return f" Blank rewards that count as {blank:g}: {count:,}."


def estimated_payoffs(table: ColumnRoles, observed: ObservedRewards, summary: str) -> PayoffArrays:
    """Return payoffs whose means are estimated, window by window, from the observed rewards."""
    kind, range_text = reward_kind(observed.rewards)
    window = table.options.window
    found = WindowEstimates(observed, window) if window else WindowEstimates.finest(observed)
    windows = "1 window" if len(found.means) == 1 else f"{len(found.means):,} windows"
    summary += f" {range_text} Their means are estimated in {windows} of {found.window:,} rows"
    summary += "." if window else "; `window` sets that."
    arrays = {"means": found.means, "window": np.array(found.window)}
    if kind != "binary":
        arrays |= found.pools()
    caption = _ESTIMATED_CAPTION.format(found.window)
    return PayoffArrays(arrays, summary, kind, caption, found.caution(), actions=observed.names)


def encode_actions(
    table: ColumnRoles, role: str, rows: Integers, limit: int
) -> tuple[Integers, list[str], str]:
    """Number the values of the target or action column.

    Return each row's number, the values' names, and a text that lists them with their counts.
    """
    (column,) = table.roles[role]
    codes, names = column.categories
    sizes = np.bincount(codes[rows], minlength=len(names))
    used = np.flatnonzero(sizes)
    if not 1 < len(used) <= min(limit, max(20, len(rows) / 2)):
        raise ValueError(
            f"{role}: {quoted(column.name)} has {len(used):,} distinct values in {len(rows):,} "
            f"rows. It needs 2 to {limit:,} that recur: choose another column, or put its values "
            "in bins"
        )
    summary = listed(f"{names[code]} ({sizes[code]:,})" for code in used)
    return (np.cumsum(sizes > 0) - 1)[codes[rows]], [names[code] for code in used], summary


def reward_kind(rewards: Floats) -> tuple[str, str]:
    """Return "binary", "bounded" or "real", and a sentence that gives the rewards' range."""
    low, high = rewards.min(), rewards.max()
    if max(-low, high) > 1e100:
        raise ValueError("has a reward beyond 1e100. List it in missing, or scale the rewards")
    if ((rewards == 0) | (rewards == 1)).all():
        return "binary", "Rewards are 0 or 1."
    kind = "bounded" if 0 <= low <= high <= 1 else "real"
    return kind, f"Rewards go from {low:.6g} to {high:.6g}."
