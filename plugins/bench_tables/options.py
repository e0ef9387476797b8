"""The keys of a `table` entry that say how its file is read."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from bench_tables.column_lookup import name_key

NO_REWARD_KEY = (
    "needs a key that says what pays: target or labels for classes, rewards for a column "
    "of each action, or action and reward for a log"
)
SEEN = "seen"  # as `available`: each action is available between its first row and its last
_LOG_KEYS = ("propensity", "reward_time", "available", "request", "chosen")


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """The keys, checked against each other. The docstring of `Table` describes each."""

    target: str | None = None
    labels: Path | None = None
    rewards: list[str] | None = None
    action: str | None = None
    reward: str | None = None
    cost: str | None = None
    propensity: str | float | None = None
    replay: bool = False
    reward_time: str | None = None
    reward_wait: str | float | None = None
    available: str | None = None
    request: str | None = None
    chosen: str | None = None
    blank_reward: float | str | None = None
    window: int | None = None
    user: str | None = None
    time: str | list[str] | None = None
    features: list[str] | None = None
    categorical: list[str] | None = None
    missing: list[str | float] | None = None
    header: bool | None = None
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    time_format: str | None = None

    def __post_init__(self) -> None:
        kinds = [k for k in ("target", "labels", "rewards", "action") if vars(self)[k] is not None]
        if len(kinds) > 1:
            raise ValueError(f"{kinds[1]}: stands in place of {kinds[0]}. Remove one")
        if self.reward is not None and self.cost is not None:
            raise ValueError("cost: stands in place of reward. Remove one")
        if (self.action is None) != (self.reward is None and self.cost is None):
            raise ValueError(
                "a log needs both action and reward. For a column of each action, set rewards"
            )
        for key in _LOG_KEYS:
            if vars(self)[key] is not None and self.action is None:
                raise ValueError(f"{key}: is for a log. Set action and reward, or remove it")
        # Without any of these keys, the file may still be the log of a Policy.
        if kinds and self.action is None and (self.replay or self.reward_wait is not None):
            key = "replay" if self.replay else "reward_wait"
            raise ValueError(f"{key}: is for a log. Set action and reward, or remove it")
        if self.window and self.action is None and self.rewards is None:
            raise ValueError("window: is for a log or for rewards. Remove it")
        if self.blank_reward is not None and kinds and kinds[0] in ("target", "labels"):
            raise ValueError("blank_reward: is for a log or for rewards. Remove it")
        if not math.isfinite(self.blank_value or 0):
            raise ValueError('blank_reward: must be a finite number, or "skip"')
        if isinstance(self.reward_wait, int | float) and not 0 <= self.reward_wait < math.inf:
            raise ValueError('reward_wait: must be 0 or more, or a duration such as "3d"')
        if self.action is not None:
            self._check_log()

    def _check_log(self) -> None:
        if isinstance(self.propensity, int | float) and not 1e-12 <= self.propensity <= 1:
            raise ValueError("propensity: must be a column, or a chance above 0 and up to 1")
        if self.replay and self.propensity is None:
            raise ValueError(
                "replay: needs the chance that each logged action had. Set propensity to its "
                "column, or to a number such as 0.25 if the log chose uniformly among 4 actions"
            )
        if self.replay and self.window:
            raise ValueError("window: is for the simulation, and not for replay. Remove one")
        if (self.request is None) != (self.chosen is None):
            raise ValueError("one row for each candidate needs both request and chosen. Set both")
        if self.request is not None and self.available is not None:
            raise ValueError("available: a request's rows are its available actions. Remove it")
        for key in ("reward_time", "reward_wait"):
            if vars(self)[key] is not None and not self.times:
                raise ValueError(f"{key}: needs the time of each decision. Set time")
        if self.reward_wait is not None and self.blank_reward == "skip":
            raise ValueError("blank_reward: with reward_wait, it must be what a blank pays")

    @property
    def blank_value(self) -> float | None:
        """The reward that a blank cell stands for, or None if blanks are skipped or not set."""
        return None if isinstance(self.blank_reward, str) else self.blank_reward

    @property
    def times(self) -> list[str]:
        """The names of the time columns."""
        return [self.time] if isinstance(self.time, str) else self.time or []

    @property
    def header_key(self) -> tuple[str, str] | None:
        """A key and the column that it names. The header is the row that has this column."""
        named = {"target": self.target, "action": self.action}
        named["rewards"] = self.rewards[0] if self.rewards else None
        return next(((key, name) for key, name in named.items() if name is not None), None)

    def keeps_spelling(self, name: str) -> bool:
        """Say whether this column must be read as text, so that 01 and 1 stay distinct."""
        return name_key(name) in self._texts

    @cached_property
    def _texts(self) -> set[str]:
        names = [self.target, self.action, self.user, *(self.categorical or ())]
        names += [self.request, self.chosen, None if self.available == SEEN else self.available]
        if self.time_format not in (None, "number"):
            names += [*self.times, self.reward_time]
        return {name_key(name) for name in names if name is not None}
