"""The environment `table`, which plays the rows of a user's file."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bench_core import Block, Floats, Integers, Task
from bench_simulated import bernoulli
from bench_streams.replay import Count, Replay, Share
from bench_tables.columns.contexts import ActionContexts, Contexts
from bench_tables.logs.playing import ReplayedLog


class Table(Replay):
    """Your own file: labelled rows, a reward for each action, or a log.

    It reads CSV and its relatives, JSON, Excel, Parquet, ARFF and LIBSVM, also packed. Give one of
    target, labels, rewards, or action and reward; the log of a Policy needs no keys.
    Text columns are one-hot encoded and numbers
    are scaled to [0, 1]. A gap takes the user's last value; before there is one, the column's
    median, or for text, no category.

    Args:
        path: The file, or a folder of Parquet parts, from the suite's folder. In Python, it may
            be a pandas or Polars frame.
        target: The column with the class. Each class is an action, and the true one pays 1.
        labels: A file with the classes, one a row.
        rewards: A column for each action, with its reward. A * stands for any letters.
        action: In a log, the column with what was played.
        reward: In a log, the column with what it paid.
        cost: In place of reward, the column with what it cost. The reward is its negative.
        propensity: In a log, the column with the chance that the action had, or one number.
        replay: Replay the log, with its contexts. Otherwise it is simulated by windows.
        reward_time: In a log, the column with the time at which the reward became known.
        reward_wait: The longest wait for a reward, such as "3d". A blank or later one counts as 0.
        available: In a log, the column that lists the row's actions; or "seen", for each action
            between its first row and its last.
        request: In a log with a row for each candidate, the column that groups them.
        chosen: With request, the column that marks or names the candidate that was played.
        blank_reward: What a gap among the rewards pays, such as 0; or "skip" if it is unknown.
        window: Rows over which each action's mean is estimated. With rewards, it allows gaps.
        user: The column that says whose row it is; without it, there is one user.
        time: The column, or columns, that order the rows; without it, they keep the file's order.
        features: The context's columns; by default all others, except ids, dates and constants.
        categorical: Columns to one-hot encode even if they hold numbers.
        missing: What stands for a gap besides an empty cell; by default NA, N/A, NaN, NULL and
            the like.
        header: If false, the columns are called "1", "2" and so on.
        sheet: The worksheet, if several fit.
        encoding: Of a text file that is neither Unicode nor Windows-1252, such as "cp1251".
        delimiter: Of a text file, if it is not a comma, semicolon, tab, bar or space.
        decimal: The decimal mark, if the numbers leave it open, or are stored as text.
        day_first: Whether 01/02/2024 is in February, if the dates leave it open.
        time_format: The times' strptime format, such as "%y%m%d %Hh"; or "number".
        horizon: Play only this many steps of each user.
        corruption: The chance that a context is random instead.
    """

    name = "table"
    example: ClassVar = {"path": "example.csv", "target": "ride", "user": "commuter", "time": "day"}

    @staticmethod
    def prepare(
        progress: Callable[[str, float, str], None] = lambda what, share, detail: None,
        /,
        *,
        path: Path,
        target: str | None = None,
        labels: Path | None = None,
        rewards: list[str] | None = None,
        action: str | None = None,
        reward: str | None = None,
        cost: str | None = None,
        propensity: str | float | None = None,
        replay: bool = False,
        reward_time: str | None = None,
        reward_wait: str | float | None = None,
        available: str | None = None,
        request: str | None = None,
        chosen: str | None = None,
        blank_reward: float | Literal["skip"] | None = None,
        window: Count | None = None,
        user: str | None = None,
        time: str | list[str] | None = None,
        features: list[str] | None = None,
        categorical: list[str] | None = None,
        missing: list[str | float] | None = None,
        header: bool | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
        delimiter: str | None = None,
        decimal: Literal[".", ","] | None = None,
        day_first: bool | None = None,
        time_format: str | None = None,
    ) -> dict[str, NDArray[Any]]:
        keys = {key: value for key, value in locals().items() if key not in ("progress", "path")}
        # These import pandas, which is slow to load and not needed once the file is cached.
        from bench_tables.options import TableOptions
        from bench_tables.preparation import prepare_arrays

        try:
            return prepare_arrays(path, TableOptions(**keys), progress)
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
        played = np.arange(len(data["users"]))[rows]
        self.policy_arguments = json.loads(str(data["policy_arguments"]))
        self.log_facts = json.loads(str(data["log_facts"]))
        if self.log_facts:
            users_played = int(data["users"].max()) + 1
            self.log_facts |= {"rows": len(played), "rows_per_user": len(played) / users_played}
        actions, per_action = int(data["action_count"]), "candidate_starts" in data
        contexts = ActionContexts(data, played, actions) if per_action else Contexts(data, rows)
        self.log = ReplayedLog(data, played) if "logged_actions" in data else None
        self.gives_means = self.log is None
        task = Task(
            actions=actions,
            features=contexts.width,
            users=int(data["users"].max()) + 1,
            horizon=min(horizon or longest, longest),
            rewards=data["kind"].item(),
            per_action=per_action,
            late=self.log is not None,
            longest_delay=self.log.longest_delay if self.log else 0,
            changing_actions="masks" in data,
        )
        # Without classes, a row's label is its index, by which `payoffs` looks its rewards up.
        labels = data["labels"][rows] if "labels" in data else played
        users = data["users"][rows]
        super().__init__(rng, users, contexts, labels, task=task, corruption=corruption)
        self.data, self.one_hots = data, contexts.one_hots
        (self.draws,) = rng.spawn(1)
        self.about, self.caption = str(data["about"]), str(data["caption"])
        self.caution = str(data["caution"])

    def _clean(self, size: int) -> Iterator[Block]:
        for start, block in zip(range(0, len(self.labels), size), super()._clean(size)):
            rows = self.labels[start : start + size]
            if self.log:
                block = self.log.completed(block, rows, self.draws)
            if self.task.changing_actions:
                block = replace(block, available=self.data["masks"][self.data["mask_codes"][rows]])
            yield block

    def payoffs(self, labels: Integers) -> tuple[Floats, Floats]:
        data = self.data
        if "labels" in data:
            return super().payoffs(labels)
        if self.log:
            rewards = np.repeat(data["logged_rewards"][labels, None], self.task.actions, axis=1)
            return rewards, rewards
        if "rewards" in data:
            rewards = data["rewards"][labels]
            return rewards, rewards
        windows = labels // data["window"]
        means = data["means"][windows]
        if "pool" not in data:
            return means, bernoulli(means, self.draws)
        # Draw an observed reward behind the mean, with a chance in proportion to its weight.
        starts, stops, edges = data["starts"][windows], data["stops"][windows], data["edges"]
        shares = self.draws.random((len(labels), 1))
        drawn = edges.searchsorted(edges[starts] + shares * (edges[stops] - edges[starts]), "right")
        return means, data["pool"][np.clip(drawn - 1, starts, stops - 1)]

    def garbage(self, count: int) -> Floats:
        contexts = self.noise.random((count, *self.task.context_shape))
        for start, end in self.one_hots:
            part = contexts[..., start:end]
            part[:] = np.arange(end - start) == part.argmax(axis=-1, keepdims=True)
        return contexts

    def probes(self) -> dict[str, Floats]:
        return super().probes() if "labels" in self.data else {}
