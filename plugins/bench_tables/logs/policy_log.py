"""Reads the log that a `Policy` wrote. Its header and its lines say all that replay needs."""

import json
import math
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench_core import Booleans, Floats, Integers
from bench_tables.formats.decoding import TextFile, decoded_head, wide_encoding
from bench_tables.formats.json_records import CutShortError, Record, is_json, records
from bench_tables.formats.raw_table import check_size
from bench_tables.formats.unpacking import Source
from bench_tables.logs.decisions import Decisions
from bench_tables.logs.propensities import LEAST_PROPENSITY
from bench_tables.options import TableOptions

_KIND, _FORMAT = "shiftbench policy log", 1
_KEYS = ("replay", "blank_reward", "reward_wait")  # all others describe a table's columns
_ARGUMENTS = ("actions", "features", "users", "per_action", "rewards", "wait", "default_reward")
_FAULTS = (KeyError, TypeError, ValueError, OverflowError)


@dataclass(frozen=True)
class PolicyLog:
    """The decisions that can be scored, with their users and their contexts as they were logged."""

    decisions: Decisions
    users: Integers
    contexts: dict[str, NDArray[Any]]  # as `Contexts` or `ActionContexts` takes them
    policy_arguments: dict[str, Any]
    notes: list[str]


def is_policy_log(source: Source) -> bool:
    head = decoded_head(source).lstrip()
    return is_json(head) and json.dumps(_KIND) in head.partition("\n")[0]


def read_policy_log(source: Source, options: TableOptions) -> PolicyLog:
    for field in fields(options):
        if field.name not in _KEYS and getattr(options, field.name) is not None:
            raise ValueError(
                f"{field.name}: this is a Policy's log, which needs no keys. Remove it"
            )
    with source.open() as file:
        text = TextFile(file, wide_encoding(source.head(2000)) or "utf-8", errors="replace")
        lines = _Lines(records(text), source, text)
    log, settings = lines.decisions(), lines.settings
    log, notes = _settled(log, settings, options)
    if lines.cut_short:
        notes.append("Left out: the last line, which is half written.")

    contexts = np.frombuffer(lines.contexts).reshape(len(lines.users), -1)[log.rows]
    layout: dict[str, NDArray[Any]] = {}
    if settings["per_action"] and lines.width:
        count = len(log.names)
        contexts = contexts.reshape(-1, lines.width)
        layout["candidate_starts"] = np.arange(len(log) + 1) * count
        layout["candidate_actions"] = np.tile(np.arange(count), len(log))
    layout |= {"numbers": contexts.T, "places": np.arange(lines.width)}
    layout |= {"codes": np.zeros((0, len(contexts)), int), "one_hots": np.zeros((0, 2), int)}
    arguments = {key: settings[key] for key in _ARGUMENTS}
    return PolicyLog(log, np.array(lines.users)[log.rows], layout, arguments, notes)


class _Lines:
    """Collects a log's choices and rewards, and checks each line."""

    def __init__(self, found: Iterator[tuple[int, Record]], source: Source, text: TextFile) -> None:
        self._read_header(next(found)[1])
        self.users, self._actions, self._unaware, self._codes = (array("q") for _ in range(4))
        self.contexts, self._propensities, self._rewards = (array("d") for _ in range(3))
        self._masks: dict[tuple[int, ...], int] = {tuple(self._action_places.values()): 0}
        self.cut_short = False
        try:
            for line, record in found:
                try:
                    {"choice": self._add_choice, "reward": self._add_reward}[record["event"]](
                        record
                    )
                except _FAULTS:
                    raise ValueError(
                        f"line {line} is neither the next choice, with a propensity above 0 and up "
                        "to 1, nor the reward of an open one. Mend it"
                    ) from None
                if not line % 10_000:
                    check_size(len(self.contexts), 1)
                    source.report(text.done, len(self.users))
        except CutShortError:
            self.cut_short = True
        if not self.users:
            raise ValueError("is a Policy's log without any decision")

    def decisions(self) -> Decisions:
        """Return all decisions. A reward that has not come is NaN."""
        masks = np.zeros((len(self._masks), len(self._action_places)), bool)
        for mask, places in zip(masks, self._masks):
            mask[list(places)] = True
        return Decisions(
            names=list(map(str, self._action_places)),
            rows=np.arange(len(self.users)),
            actions=np.array(self._actions),
            rewards=np.array(self._rewards),
            propensities=np.array(self._propensities),
            last_unaware=np.array(self._unaware),
            masks=masks if len(masks) > 1 else None,
            mask_codes=np.array(self._codes),
        )

    def _read_header(self, header: Record) -> None:
        if header.get("format") != _FORMAT:
            raise ValueError("is a Policy's log of a later format. Upgrade shiftbench to read it")
        try:
            given = header["settings"]
            self.settings = settings = {key: given[key] for key in (*_ARGUMENTS, "explore")}
            self._action_places, self._user_places = map(
                _places, (given["actions"], given["users"])
            )
            features, settings["wait"] = given["features"], int(given["wait"])
            if not isinstance(features, int):
                features = sum(len(column.get("categories") or "1") for column in features)
        except (*_FAULTS, AttributeError):
            raise ValueError("line 1 lacks the settings of a Policy. Restore it") from None
        self.width: int = features

    def _add_choice(self, record: Record) -> None:
        action, propensity = self._action_places[record["action"]], record["propensity"]
        rows = record["context"] if self.settings["per_action"] else [record["context"]]
        code = 0
        offered: tuple[int, ...] = (action,)
        if "available" in record:
            offered = tuple(sorted(self._action_places[name] for name in record["available"]))
            code = self._masks.setdefault(offered, len(self._masks))
        if (
            record["id"] != len(self.users)
            or not LEAST_PROPENSITY <= propensity <= 1
            or action not in offered
            or len(rows) != (len(self._action_places) if self.settings["per_action"] else 1)
            or any(len(row) != self.width for row in rows)
        ):
            raise ValueError
        for row in rows:
            self.contexts.extend(row)
        self._unaware.append(len(self.users))
        self.users.append(self._user_places[record["user"]])
        self._actions.append(action)
        self._propensities.append(propensity)
        self._codes.append(code)
        self._rewards.append(np.nan)

    def _add_reward(self, record: Record) -> None:
        decision, reward = record["id"], float(record["reward"])
        is_open = 0 <= decision < len(self.users) and math.isnan(self._rewards[decision])
        if not (is_open and math.isfinite(reward)):
            raise ValueError
        self._rewards[decision], self._unaware[decision] = reward, len(self.users) - 1


def _places(names: int | Sequence[Any]) -> dict[Any, int]:
    if isinstance(names, int):
        check_size(names, 100)
    listed = range(names) if isinstance(names, int) else names
    return {name: place for place, name in enumerate(listed)}


def _settled(
    log: Decisions, settings: Record, options: TableOptions
) -> tuple[Decisions, list[str]]:
    """Fill in the decisions that were closed without a reward, and cut the log's open end."""
    wait = settings["wait"] if options.reward_wait is None else options.reward_wait
    if isinstance(wait, str):
        raise ValueError("reward_wait: in a Policy's log, it is a number of decisions")
    wait, ages = int(wait), np.arange(len(log))[::-1]
    untold = np.isnan(log.rewards) | (log.delays > wait)
    keep = ages >= _open_end(untold, log.delays, ages, wait)
    if not keep.any():
        raise ValueError(
            f"has {len(log):,} decisions, and {untold.sum():,} may still get a reward, since the "
            f"policy waits for {wait:,}. Log more, or set reward_wait to fewer decisions"
        )
    notes = []
    if not keep.all():
        notes.append(f"Left out: the last {(~keep).sum():,} decisions, which might still be open.")
    default = settings["default_reward"] if options.blank_reward is None else options.blank_value
    if closed := int((untold & keep).sum()):
        if default is not None:
            notes.append(f"Decisions closed without a reward, which pay {default:g}: {closed:,}.")
        elif options.blank_reward is None:
            raise ValueError(
                f"{closed:,} of its decisions were closed without a reward. Set blank_reward to "
                'what they paid, such as 0; or to "skip" if that is unknown'
            )
        else:
            notes.append(f"Left out: {closed:,} decisions that were closed without a reward.")
            keep &= ~untold
            if not keep.any():
                raise ValueError("has no decision with a reward")
    rewards: Floats = np.where(untold, default or 0.0, log.rewards)
    unaware = np.where(untold, np.minimum(log.rows + wait, len(log) - 1), log.rows + log.delays)
    cautions = []
    if not settings["explore"]:
        cautions.append(
            "the policy had explore = 0, so its log says nothing of any action but its own. Log "
            "with explore above 0."
        )
    return replace(log, rewards=rewards, last_unaware=unaware, cautions=cautions).kept(keep), notes


def _open_end(untold: Booleans, delays: Integers, ages: Integers, wait: int) -> int:
    """Return how many of the last decisions to leave out, whatever they paid.

    Keeping just those that have been paid would favour quick rewards. In general, that is all
    decisions within the wait. But a policy may wait far longer than its rewards take. If every
    decision that is older than twice the longest delay has been paid, only the younger ones go.
    """
    if not untold.any():
        return 0
    usual = 2 * int(delays.max()) + 1
    return wait + 1 if ages[untold].max() >= usual else min(usual, wait + 1)
