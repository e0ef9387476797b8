"""What each action pays at each row, in the three kinds of data: classes, rewards, and a log."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench_core import Floats, Integers
from bench_tables.column import Column
from bench_tables.estimates import Estimates, Observed
from bench_tables.reading import Reading
from bench_tables.words import key_of, listed, quoted

MOST_CLASSES = 500
_MOST_ACTIONS = 10_000
_ACTION = re.compile(r"\b(action|arm|item|treatment|variant|ad|offer|shown|chosen)\b")
_REWARD = re.compile(r"\b(rewards?|clicks?|clicked|conversions?|converted|payoff|outcome)\b")
_PROPENSITY = re.compile(r"\b(propensity|pscore|action prob\w*|logging prob\w*)\b")

_EACH_ROW = (
    "Regret is against each row's best reward, which no agent can reach: compare the agents with "
    "each other and with the controls."
)
_ESTIMATED = (
    "Regret is against each action's mean in each {:,} rows, as estimated from the file. These "
    "means ignore the context, so no agent can gain from it."
)
_BLANKS = (
    "blank rewards are left out, in {:,} of the rows. If a blank means that nothing was paid, the "
    "means are too high, and the worst action may look the best. Set blank_reward = 0 "
    '(--blank-reward 0); or if those rewards are unknown, set blank_reward = "skip".'
)


@dataclass(frozen=True)
class Payoffs:
    arrays: dict[str, NDArray[Any]]
    line: str  # for the user
    kind: str = "binary"
    caption: str = ""
    caution: str = ""


def payoffs_of(reading: Reading, rows: Integers) -> Payoffs:
    if "target" in reading.roles:
        return _classes(reading, rows)
    payoffs = _log(reading, rows) if "action" in reading.roles else _rewards(reading, rows)
    if not reading.blank_rewards:
        return payoffs
    caution = _BLANKS.format(reading.blank_rewards)
    return replace(payoffs, caution=f"{caution} Also, {payoffs.caution}".removesuffix(" Also, "))


def _classes(reading: Reading, rows: Integers) -> Payoffs:
    labels, names, line = _coded(reading, "target", rows, MOST_CLASSES)
    target, caution = reading.roles["target"][0].name, ""
    actions, rewards, chances = (
        [column.name for column in reading.chosen if pattern.search(key_of(column.name))]
        for pattern in (_ACTION, _REWARD, _PROPENSITY)
    )
    as_action = rewards if _ACTION.search(key_of(target)) else []
    as_reward = actions if _REWARD.search(key_of(target)) else []
    if signs := [*as_action[:1], *as_reward[:1], *chances[:1]]:
        caution = (
            f"with the columns {listed(map(quoted, [target, *signs]))}, this looks like a log, but "
            f"agents are paid for guessing {quoted(target)}. If it is one, set action and reward "
            "in place of target. If not, list the features."
        ) * (reading.wishes.features is None)
    return Payoffs({"labels": labels}, f"{len(names)} classes: {line}.", caution=caution)


def _rewards(reading: Reading, rows: Integers) -> Payoffs:
    columns = reading.roles.get("rewards", [])
    if len(columns) < 2:
        raise ValueError("rewards: needs a column for each of 2 or more actions. List them")
    values, names = np.empty((len(rows), len(columns))), [column.name for column in columns]
    for action, column in enumerate(columns):
        values[:, action] = reading.rewards(column)[rows]
        if (gaps := np.isnan(values[:, action])).all():
            raise ValueError(f"rewards: the column {quoted(column.name)} is empty. Leave it out")
        if gaps.any() and not reading.wishes.window:
            problem = (
                "is a gap in the rewards. Set blank_reward to what it pays, such as 0; or if that "
                'is unknown, set blank_reward = "skip", and window to estimate means'
            )
            raise column.fault(int(rows[gaps.argmax()]), problem)
    line = f"{len(names)} actions: {listed(names)}.{_filled(reading, columns, rows)}"
    if reading.wishes.blank_reward is None:
        reading.blank_rewards += int(np.isnan(values).any(axis=1).sum())
    if not reading.wishes.window:
        kind, words = _kind(values)
        return Payoffs({"rewards": values}, f"{line} {words}", kind, _EACH_ROW)
    steps, actions = np.nonzero(~np.isnan(values))
    seen = Observed(len(rows), names, steps, actions, values[steps, actions], np.ones(len(steps)))
    return _estimated(reading, seen, line)


def _log(reading: Reading, rows: Integers) -> Payoffs:
    actions, names, line = _coded(reading, "action", rows, _MOST_ACTIONS)
    weights = np.ones(len(rows))
    for column in reading.roles.get("propensity", ()):
        chances = reading.amounts(column)[rows]
        if (wrong := (chances < 1e-12) | (chances > 1)).any():
            problem = "is no chance above 0 and up to 1. Mend it, or remove propensity"
            raise column.fault(int(rows[wrong.argmax()]), problem)
        weights = 1 / chances
    unused = [c.name for c in reading.chosen if _PROPENSITY.search(key_of(c.name))]
    if unused and "propensity" not in reading.roles:
        reading.notes.append(
            f"Check {unused[0]}: rewards are weighted only if `propensity` is set."
        )
    rewards = reading.rewards(reading.roles["reward"][0])[rows]
    filled = _filled(reading, reading.roles["reward"], rows)
    seen = Observed(len(rows), names, np.arange(len(rows)), actions, rewards, weights)
    return _estimated(reading, seen, f"{len(names)} logged actions: {line}.{filled}")


def _filled(reading: Reading, columns: list[Column], rows: Integers) -> str:
    """Says how many blank rewards `blank_reward` has filled."""
    if (blank := reading.wishes.blank_pays) is None:
        return ""
    count = sum(int(np.isnan(reading.amounts(column)[rows]).sum()) for column in columns)
    return f" Blank rewards that count as {blank:g}: {count:,}."


def _estimated(reading: Reading, seen: Observed, line: str) -> Payoffs:
    kind, words = _kind(seen.rewards)
    window = reading.wishes.window
    found = Estimates(seen, window) if window else Estimates.finest(seen)
    line += f" {words} Their means are estimated in {len(found.means):,} window"
    line += f"{'s' * (len(found.means) > 1)} of {found.window:,} rows"
    line += "." if window else "; `window` sets that."
    arrays = {"means": found.means, "window": np.array(found.window)}
    arrays |= {} if kind == "binary" else found.pools()
    return Payoffs(arrays, line, kind, _ESTIMATED.format(found.window), found.caution())


def _coded(
    reading: Reading, role: str, rows: Integers, most: int
) -> tuple[Integers, list[str], str]:
    """A number for each row's value, their names, and those with their counts."""
    (column,) = reading.roles[role]
    codes, names = column.categories
    sizes = np.bincount(codes[rows], minlength=len(names))
    used = np.flatnonzero(sizes)
    if not 1 < len(used) <= min(most, max(20, len(rows) / 2)):
        raise ValueError(
            f"{role}: {quoted(column.name)} has {len(used):,} distinct values in {len(rows):,} "
            f"rows. It needs 2 to {most:,} that recur: choose another column, or put its values "
            "in bins"
        )
    line = listed(f"{names[code]} ({sizes[code]:,})" for code in used)
    return (np.cumsum(sizes > 0) - 1)[codes[rows]], [names[code] for code in used], line


def _kind(rewards: Floats) -> tuple[str, str]:
    low, high = rewards.min(), rewards.max()
    if max(-low, high) > 1e100:
        raise ValueError("has a reward beyond 1e100. List it in missing, or scale the rewards")
    if ((rewards == 0) | (rewards == 1)).all():
        return "binary", "Rewards are 0 or 1."
    return (
        "bounded" if 0 <= low <= high <= 1 else "real",
        f"Rewards go from {low:.6g} to {high:.6g}.",
    )
