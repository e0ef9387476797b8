"""Makes the suite that `bench run FILE` plays: the file as a `table`, and the agents that fit."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from bench_core import Advisor, AgentResult, InputError, Task
from bench_tables.flags import keys_from_flags
from bench_tables.options import NO_REWARD_KEY
from bench_tables.recommendation import recommendation

# The strongest agents of each family in `standard`, and the controls.
_AGENTS = (
    *("generalist", "belief", "combine-softmax"),
    *("linucb", "weighted-linucb", "weighted-lints", "squarecb"),
    *("klucb", "thompson", "discounted-thompson", "glr-klucb", "changepoint-thompson"),
    *("gaussian-thompson", "gaussian-discounted-thompson", "gaussian-glr", "kalman-thompson"),
    *("uniform", "win-stay"),
)


class TableAdvisor(Advisor):
    """Runs the standard suite's strongest agents on a user's file, and ranks them by regret."""

    metric = "dynamic-regret"
    file_keys = ("path", "labels")

    def keys_from_flags(
        self, path: str, flags: Mapping[str, Any], settings: Sequence[str]
    ) -> dict[str, Any]:
        return keys_from_flags(path, flags, settings)

    def suite(self, name: str, keys: Mapping[str, Any]) -> dict[str, Any]:
        task, data = self._load(keys)
        if "action" in keys and "features" not in keys:
            self.toolkit.note(
                "A log's means ignore the context, so its other columns are left out."
            )
            keys = {**keys, "features": []}
            task, data = self._load(keys)
        track = _closest_track(task, has_classes="labels" in data)
        return {
            "title": f"Agents on {name}",
            "description": (
                f"Each agent has its setting for the {track} track of the standard suite."
            ),
            "repeats": _repeats(rows=len(data["users"])),
            "metrics": ["dynamic-regret", "mean-reward"],
            "environments": [{"use": "table", "label": name, **keys}],
            "agents": self._agent_rows(task, track),
        }

    def recommendation(self, results: Sequence[AgentResult], warnings: Sequence[str]) -> list[str]:
        return recommendation(results, warnings)

    def _load(self, keys: Mapping[str, Any]) -> tuple[Task, Mapping[str, Any]]:
        """Read the file. An error that names a suite's keys is reworded for the command line."""
        try:
            return self.toolkit.load_environment("table", keys)
        except InputError as error:
            message = str(error)
            if NO_REWARD_KEY in message:
                flags = "--target, --rewards, or --action and --reward"
                message = f"{keys['path']}: say what pays: {flags}."
            elif re.search(r"\b[Ss]et \w", message):
                message += " Here, a key is set with --set KEY=VALUE."
            raise InputError(message) from None

    def _agent_rows(self, task: Task, track: str) -> list[dict[str, Any]]:
        """Return a row for each agent that fits the task, with its settings for the track."""
        standard = {row["use"]: row for row in self.toolkit.bundled_suite("standard")["agents"]}
        rows = []
        for name in _AGENTS:
            needs = self.toolkit.needs_of(name, task)
            if not all(needs.values()):
                continue
            row = {"use": name, "label": name, **standard[name]}
            settings_by_track = row.pop("on", {})
            if track in settings_by_track:
                row |= settings_by_track[track]
            elif "context" in needs:
                row |= settings_by_track.get("linear", {})
            rows.append(row)
        return rows


def _closest_track(task: Task, *, has_classes: bool) -> str:
    """Return the track of the standard suite whose problems are most like this one."""
    if has_classes:
        return "streams"
    return "real-valued" if task.rewards == "real" else "binary"


def _repeats(rows: int) -> int:
    """Return the number of repeats. Longer files get fewer, to keep the command quick."""
    if rows <= 20_000:
        return 20
    return 10 if rows <= 100_000 else 5
