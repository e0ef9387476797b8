"""The keys of a `table` entry that say how its file is read."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from bench_tables.names import name_key

NO_REWARD_KEY = (
    "needs a key that says what pays: target or labels for classes, rewards for a column "
    "of each action, or action and reward for a log"
)


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """The keys, checked against each other. The docstring of `Table` describes each."""

    target: str | None = None
    labels: Path | None = None
    rewards: list[str] | None = None
    action: str | None = None
    reward: str | None = None
    propensity: str | None = None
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
        if (self.action is None) != (self.reward is None):
            raise ValueError(
                "a log needs both action and reward. For a column of each action, set rewards"
            )
        if self.propensity is not None and self.action is None:
            raise ValueError("propensity: is for a log. Set action and reward, or remove it")
        if self.window and self.action is None and self.rewards is None:
            raise ValueError("window: is for a log or for rewards. Remove it")
        if self.blank_reward is not None and self.action is None and self.rewards is None:
            raise ValueError("blank_reward: is for a log or for rewards. Remove it")
        if not math.isfinite(self.blank_value or 0):
            raise ValueError('blank_reward: must be a finite number, or "skip"')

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
        names += self.times if self.time_format not in (None, "number") else []
        return {name_key(name) for name in names if name is not None}
