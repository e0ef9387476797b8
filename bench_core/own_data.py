"""The core's part of `bench run FILE`: it finds the plugin's advisor, saves its suite, and stores
its recommendation."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bench_core.components.component import Address, Component, find
from bench_core.components.registry import registry
from bench_core.contracts.agent import NEEDS
from bench_core.contracts.environment import Environment
from bench_core.contracts.file_advisor import Advisor
from bench_core.contracts.task import Task
from bench_core.data.store import Store
from bench_core.errors import InputError, MachineError
from bench_core.folders import replacing
from bench_core.plan.agent_compatibility import feedback_misfit
from bench_core.plan.building import setting_of
from bench_core.plan.seeds import environment_rng
from bench_core.plan.single_component import Standalone
from bench_core.progress_listener import Listener
from bench_core.results.best_agent import compare_with_leader
from bench_core.results.manifest import RecommendationInfo
from bench_core.results.record import Record
from bench_core.suite.entries import agent_rows
from bench_core.suite.files import bundled_suites, read_table
from bench_core.suite.model import AgentRow

_LONGEST_NAME = 80


class _CoreToolkit:
    """Implements `Toolkit`, which documents these methods."""

    def __init__(self, listener: Listener, added: Sequence[Any]) -> None:
        self._listener, self._added = listener, added

    def load_environment(
        self, use: str, keys: Mapping[str, Any]
    ) -> tuple[Environment, Mapping[str, Any]]:
        component = Standalone("environment", use, keys, Store(None, True, self._listener))
        try:
            return component.environment(environment_rng(0)), component.data
        except (InputError, ValueError) as error:
            raise InputError(str(error).removeprefix(f"{use}: ")) from None

    def takes_feedback(self, row: Mapping[str, Any], task: Task) -> bool:
        rows = agent_rows(row, "agents", Path.cwd())
        return all(_takes(each, task.late, task.changing_actions) for each in rows)

    def added_without_late_rewards(self) -> list[str]:
        rows = [row for entry in self._added for row in agent_rows(entry, "--agent", Path.cwd())]
        return [row.label for row in rows if not _takes(row, late=True, changing_actions=False)]

    def needs_of(self, agent: str, task: Task) -> dict[str, bool]:
        needs = find("agent", agent, Path()).declared("needs")
        return {need: NEEDS[need][1](task) for need in needs}

    def bundled_suite(self, name: str) -> dict[str, Any]:
        return read_table(bundled_suites()[name])

    def note(self, text: str) -> None:
        self._listener.note(text)

    def warn(self, text: str) -> None:
        self._listener.warn(text)


def _takes(row: AgentRow, late: bool, changing_actions: bool) -> bool:
    components: dict[Address, Component] = {}
    setting = setting_of(row.component, row.parameters, row.folder, components)
    return feedback_misfit(components.__getitem__, setting, late, changing_actions) is None


def installed_advisor(listener: Listener, added: Sequence[Any] = ()) -> Advisor:
    """Return the advisor of the one plugin that offers one. `added` are the user's own agents."""
    plugins = registry()
    if not plugins.advisors:
        for warning in plugins.take_warnings():
            listener.warn(warning)
        raise InputError("no installed plugin reads files of data. Install shiftbench again.")
    if len(plugins.advisors) > 1:
        names = " and ".join(plugins.advisors)
        raise InputError(f"several plugins offer an advisor: {names}. Uninstall all but one.")
    (advisor_class,) = plugins.advisors.values()
    return advisor_class(_CoreToolkit(listener, added))


def add_recommendation(record: Record, advisor: Advisor) -> None:
    """Ask the advisor which agent to use, and keep its answer in the manifest."""
    results = compare_with_leader(record, advisor.metric)
    advice = advisor.recommendation(results, record.manifest.warnings)
    agent = next((each for each in record.agents if each.label == advice.agent), None)
    record.manifest.recommendation = RecommendationInfo(
        agent=advice.agent,
        use=agent.use if agent else None,
        parameters=agent.parameters_on(record.environments[0]) if agent else {},
        reason="\n".join(advice.paragraphs),
    )


def name_of(path: str) -> str:
    """Return the file's name without its endings, made safe as a label and as a folder's name."""
    stem = Path(os.path.abspath(path)).name.lstrip(".").partition(".")[0]  # noqa: PTH100
    return re.sub(r"[^\w-]+", "-", stem)[:_LONGEST_NAME].strip("-") or "table"


def save(suite: Mapping[str, Any], folder: Path, file_keys: Sequence[str]) -> Path:
    """Write the suite as a TOML file in the folder, and return that file's path.

    An existing file with other contents may have been edited, so the new file gets a number.
    The paths under `file_keys` are made relative to the folder, unless they are absolute.
    """
    entry = dict(suite["environments"][0])
    for key in entry.keys() & set(file_keys):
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
            number += 1
            path = folder / f"{entry['label']}-{number}.toml"
        with replacing(path) as scratch:
            scratch.write_bytes(content)
    except OSError as error:
        raise MachineError(f"cannot write {path}: {error.strerror}.") from None
    return path


def _toml(suite: Mapping[str, Any]) -> str:
    """Return the suite as TOML. Its values are written as JSON, which TOML also reads."""

    def line(key: str, value: Any) -> str:
        return f"{key} = {json.dumps(value, ensure_ascii=False)}".replace("\x7f", r"\u007f")

    tables = ("environments", "agents")
    lines = [line(key, value) for key, value in suite.items() if key not in tables]
    for name in tables:
        for table in suite[name]:
            lines += ["", f"[[{name}]]", *(line(*item) for item in table.items())]
    return "\n".join(lines) + "\n"
