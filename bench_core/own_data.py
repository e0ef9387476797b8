"""Makes a suite for a user's file, with the agents that fit it."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli

from bench_core.components.component import find
from bench_core.contracts.agent import NEEDS
from bench_core.contracts.task import Task
from bench_core.data.store import Store
from bench_core.errors import InputError, MachineError, quote
from bench_core.folders import replacing
from bench_core.listener import Listener
from bench_core.plan.seeds import environment_rng
from bench_core.plan.standalone import Standalone
from bench_core.suite.files import bundled_suites, read_table

# The strongest of each family in `standard`, and the controls.
_AGENTS = (
    *("generalist", "belief", "combine-softmax"),
    *("linucb", "weighted-linucb", "weighted-lints", "squarecb"),
    *("klucb", "thompson", "discounted-thompson", "glr-klucb", "changepoint-thompson"),
    *("gaussian-thompson", "gaussian-discounted-thompson", "gaussian-glr", "kalman-thompson"),
    *("uniform", "win-stay"),
)
_FILES = ("path", "labels")
_REPEATS = ((20_000, 20), (100_000, 10))  # up to so many rows; beyond, 5


def keys_of(path: str, given: Mapping[str, Any], settings: Sequence[str]) -> dict[str, Any]:
    """The `table` entry for these flags. A value of --set is TOML, or else text."""
    keys = {"path": path} | {k: v for k, v in given.items() if v is not None and v != ()}
    for key in ("rewards", "time"):
        if key in keys:
            names = [name for each in keys[key] for name in each.split(",") if name]
            keys[key] = names[0] if key == "time" and len(names) == 1 else names
    if keys.get("blank_reward", "skip") != "skip":
        try:
            keys["blank_reward"] = float(keys["blank_reward"])
        except ValueError:
            text = quote(keys["blank_reward"])
            raise InputError(f"--blank-reward: write a number or skip, not {text}.") from None
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"--set: write KEY=VALUE, such as header=false, not {quote(setting)}.")
        try:
            value = tomli.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            value = text
        if key in ("features", "categorical", "missing") and not isinstance(value, list):
            value = [name for name in text.strip("[]").split(",") if name]
        keys[key] = text if key == "sheet" and not isinstance(value, str) else value
    return keys


def suite_for(keys: dict[str, Any], listener: Listener) -> dict[str, Any]:
    table = Standalone("environment", "table", keys, Store(None, True, listener))
    try:
        task, rows = table.environment(environment_rng(0)).task, len(table.data["users"])
    except (InputError, ValueError) as error:
        text = str(error).removeprefix("table: ")
        hint = " Here, a key is set with --set KEY=VALUE." * bool(re.search(r"\b[Ss]et \w", text))
        if "needs a key that says what pays" in text:
            text = f"{keys['path']}: say what pays: --target, --rewards, or --action and --reward."
        raise InputError(text + hint) from None
    if "action" in keys and "features" not in keys:
        keys = keys | {"features": []}
        listener.note("A log's means ignore the context, so its other columns are left out.")
        return suite_for(keys, listener)
    classes = "labels" in table.data
    track = "streams" if classes else "real-valued" if task.rewards == "real" else "binary"
    name = name_of(keys["path"])
    return {
        "title": f"Agents on {name}",
        "description": f"Each agent has its setting for the {track} track of the standard suite.",
        "repeats": next((repeats for most, repeats in _REPEATS if rows <= most), 5),
        "metrics": ["dynamic-regret", "mean-reward"],
        "environments": [{"use": "table", "label": name, **keys}],
        "agents": _agents(task, track),
    }


def name_of(path: str) -> str:
    stem = Path(os.path.abspath(path)).name.lstrip(".").partition(".")[0]  # noqa: PTH100
    return re.sub(r"[^\w-]+", "-", stem)[:80].strip("-") or "table"


def save(suite: Mapping[str, Any], folder: Path) -> Path:
    """A file that is there already, and differs, may have been edited: it stays."""
    entry = dict(suite["environments"][0])
    for key in entry.keys() & _FILES:
        path = Path(entry[key]).expanduser()
        if not path.is_absolute():
            path = Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve()))
        entry[key] = path.as_posix()
    content = _toml({**suite, "environments": [entry]}).encode(errors="backslashreplace")
    path, number = folder / f"{entry['label']}.toml", 1
    try:
        while os.path.lexists(path):
            if path.is_file() and path.read_bytes() == content:
                return path
            path = folder / f"{entry['label']}-{(number := number + 1)}.toml"
        with replacing(path) as scratch:
            scratch.write_bytes(content)
    except OSError as error:
        raise MachineError(f"cannot write {path}: {error.strerror}.") from None
    return path


def _agents(task: Task, track: str) -> list[dict[str, Any]]:
    standard, rows = (
        {row["use"]: row for row in read_table(bundled_suites()["standard"])["agents"]},
        [],
    )
    for name in _AGENTS:
        needs, row = find("agent", name, Path()).declared("needs"), standard[name]
        if all(NEEDS[need][1](task) for need in needs):
            settings = row.get("on", {})
            values = settings.get(track, settings.get("linear", {}) if "context" in needs else {})
            rows.append({"use": name, "label": name, **row, **values})
            rows[-1].pop("on", None)
    return rows


def _toml(suite: Mapping[str, Any]) -> str:
    def line(key: str, value: Any) -> str:
        return f"{key} = {json.dumps(value, ensure_ascii=False)}".replace("\x7f", r"\u007f")

    tables = ("environments", "agents")
    lines = [line(key, value) for key, value in suite.items() if key not in tables]
    for name in tables:
        for table in suite[name]:
            lines += ["", f"[[{name}]]", *(line(*item) for item in table.items())]
    return "\n".join(lines) + "\n"
