"""Checks one `[[environments]]` or `[[agents]]` entry of a suite, and gives it a label.

Throughout, `where` names the file and the key for error messages, and `folder` is the folder that
the entry's relative paths start from.
"""

import json
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from annotated_types import Interval

from bench_core import limits
from bench_core.components.component import Component, find
from bench_core.components.parameters import Inner, Parameters, parameters_of
from bench_core.components.registry import Kind, kind_of
from bench_core.components.value_checker import Checker
from bench_core.errors import InputError, quote, within
from bench_core.suite.feedback_keys import KEYS as FEEDBACK_KEYS
from bench_core.suite.feedback_keys import checked_feedback, is_feedback_key
from bench_core.suite.model import AgentRow, EnvironmentEntry, Grid, Values, points_of, size_of
from bench_core.suite.spaces import Space, checked_space, declared_space

REPEATS = Checker(Annotated[int, Interval(ge=1, le=limits.RUNS)])
SUITE_KEYS = (
    "title",
    "description",
    "seed",
    "repeats",
    "metrics",
    "extends",
    "environments",
    "agents",
    "published",
    "tuning",
    "figures",
)
TEXT = Checker(str)

# An entry's keys that configure the harness. All other keys are the component's parameters.
_OWN_KEYS: dict[Kind, tuple[str, ...]] = {
    "environment": ("use", "label", "grid", "repeats"),
    "agent": ("use", "label", "grid", "on", "control"),
}
# These configure the harness too, unless the component has a parameter of the same name.
_OVERRIDABLE_KEYS: dict[Kind, tuple[str, ...]] = {
    "environment": ("track", "tags", "shuffle"),
    "agent": ("tune",),
}
WHOLE_TRACK = "all"  # the tag under which a whole track's score is reported


def environment_entry(entry: Any, where: str, folder: Path) -> EnvironmentEntry:
    """Checks an `[[environments]]` entry, and finds the environment that it uses."""
    table, use, component = _table_and_component("environment", entry, where, folder)
    known, fixed, grid = _parameters_and_grid(table, component, where, folder)
    known.require({*fixed, *grid}, where)
    repeats = REPEATS.check(table["repeats"], f"{where}.repeats") if "repeats" in table else None
    own = {key: value for key, value in table.items() if key not in fixed}
    tags = Checker(list[str]).check(own.get("tags", []), f"{where}.tags")
    tags = [checked_label(tag, f"{where}.tags[{index}]") for index, tag in enumerate(tags)]
    if WHOLE_TRACK in tags:
        raise InputError(f'{where}.tags: "{WHOLE_TRACK}" stands for the whole track. Remove it.')
    return EnvironmentEntry(
        where=where,
        folder=str(folder),
        label=checked_label(table.get("label", use), f"{where}.label"),
        use=use,
        component=component,
        parameters=fixed,
        grid=grid,
        repeats=repeats,
        track=checked_label(own["track"], f"{where}.track") if "track" in own else None,
        tags=tuple(dict.fromkeys(tags)),
        shuffle=Checker(bool).check(own.get("shuffle", False), f"{where}.shuffle"),
    )


def agent_rows(entry: Any, where: str, folder: Path) -> list[AgentRow]:
    """Checks an `[[agents]]` entry, and returns an `AgentRow` for each combination of the values in
    its parameter grid."""
    table, use, component = _table_and_component("agent", entry, where, folder)
    known, fixed, grid = _parameters_and_grid(table, component, where, folder)
    if size_of(grid) > limits.AGENT_ROWS:
        raise InputError(f"{where}.grid: gives over {limits.AGENT_ROWS:,} rows. Use fewer values.")
    on = {}
    for label, values in _checked_table(table.get("on", {}), f"{where}.on").items():
        place = f"{where}.on.{label}"
        on[label] = {
            key: known.check(key, value, f"{place}.{key}", folder)
            for key, value in _checked_table(values, place).items()
        }
        if clash := sorted(on[label].keys() & grid.keys()):
            raise InputError(f"{place}.{clash[0]}: is in the grid too. Remove one of them.")
    given = checked_label(table["label"], f"{where}.label") if "label" in table else None
    control = Checker(bool).check(table.get("control", False), f"{where}.control")
    tune, space = _tune_and_space(
        None if "tune" in fixed else table.get("tune"), component, where, folder
    )
    if isinstance(table.get("tune"), Mapping) and (clash := sorted(space.keys() & grid.keys())):
        raise InputError(f"{where}.tune.{clash[0]}: is in the grid too. Remove one of them.")
    return [
        AgentRow(
            where=where,
            folder=str(folder),
            label=labelled(given, point) if given else labelled(use, {**fixed, **point}),
            use=use,
            component=component,
            parameters={**fixed, **point},
            family=given or labelled(use, fixed),
            point=point,
            on=on,
            sets_on="on" in table,
            control=control,
            tune=tune,
            space={key: each for key, each in space.items() if key not in point},
        )
        for point in points_of(grid)
    ]


def _tune_and_space(
    given: Any, agent: Component, where: str, folder: Path
) -> tuple[bool | None, Space]:
    """Reads the key `tune` of an agent's entry. Returns whether it asks for tuning (None if the key
    is absent), and the search space."""
    if given is None or given is False:
        return given, {}
    if given is True:
        space = declared_space(agent)
        if not space:
            raise InputError(
                f"{where}.tune: {agent.name} declares no space. Give one, as "
                "tune.PARAMETER = { low = 0.01, high = 1, log = true }."
            )
        return True, space
    if not (isinstance(given, Mapping) and given):
        raise InputError(
            f"{where}.tune: must be true, false or a table of parameters, not {quote(given)}."
        )
    return True, checked_space(given, agent, f"{where}.tune", folder)


def checked_label(value: Any, where: str) -> str:
    """Returns a label without surrounding spaces. It must be one short line of printable text."""
    label: str = TEXT.check(value, where).strip()
    if not 0 < len(label) <= limits.LABEL_LENGTH:
        raise InputError(f"{where}: must have 1 to {limits.LABEL_LENGTH} characters.")
    # These categories are control characters, surrogates, and line and paragraph separators.
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in label):
        raise InputError(f"{where}: must be one line of printable text, not {quote(label)}.")
    return label


def format_value(value: Any) -> str:
    """Formats a parameter's value for a label or a heading. The float 2.0 becomes "2"."""
    if isinstance(value, Inner):
        return labelled(value["use"], value.parameters)
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def assignments(values: Values) -> str:
    """Formats parameters as text, such as "window=5, exploration=0.1"."""
    return ", ".join(f"{key}={format_value(value)}" for key, value in values.items())


def labelled(name: str, values: Values) -> str:
    """Makes a label from a name and parameters, such as "sw-ucb(window=5)"."""
    return f"{name}({assignments(values)})" if values else name


def _table_and_component(
    kind: Kind, entry: Any, where: str, folder: Path
) -> tuple[Values, str, Component]:
    """Returns an entry as a table, the text of its `use`, and the component that it names.

    An entry that is only a name or a class is short for a table with that `use`.
    """
    if kind_of(type(entry)):
        raise InputError(f"{where}: give the class {type(entry).__name__}, not an instance of it.")
    table = {"use": entry} if isinstance(entry, str | type) else _checked_table(entry, where)
    if "use" not in table:
        raise InputError(f'{where}: needs the key "use", with the name of an {kind}.')
    use = table["use"]
    place = f"{where}.use" if table is entry else where
    if not isinstance(use, type):
        use = TEXT.check(use, place).strip()
    with within(place):
        component = find(kind, use, folder)
        parameters_of(component)
    return table, use if isinstance(use, str) else component.name, component


def _parameters_and_grid(
    table: Values, component: Component, where: str, folder: Path
) -> tuple[Parameters, Values, Grid]:
    """Returns the component's declared parameters, and the entry's checked values and grid."""
    known, own = parameters_of(component), _OWN_KEYS[component.kind]
    own += tuple(key for key in _OVERRIDABLE_KEYS[component.kind] if not known.takes(key))
    fixed, grid = {}, {}
    for key, value in table.items():
        if key in own:
            continue
        is_parameter = key in known.known or (known.open and key in ("tuning", "figures"))
        if key in SUITE_KEYS and not is_parameter:
            raise InputError(
                f"{where}.{key}: belongs to the suite. Move it to the top of the file."
            )
        fixed[key] = checked_value(component, key, value, f"{where}.{key}", folder, own)
    lists = _checked_table(table.get("grid", {}), f"{where}.grid")
    for key, values in lists.items():
        if isinstance(values, str | Mapping) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"{where}.grid.{key}: must be a list of values, such as [1, 2].")
    if (size := size_of(lists)) > limits.GRID_POINTS:
        raise InputError(
            f"{where}.grid: has {size:,} points; the limit is {limits.GRID_POINTS:,}. "
            "Use fewer values."
        )
    for key, values in lists.items():
        place = f"{where}.grid.{key}"
        if key in fixed:
            raise InputError(f"{place}: is also set outside the grid. Remove one of them.")
        grid[key] = [
            checked_value(component, key, value, f"{place}[{i}]", folder)
            for i, value in enumerate(values)
        ]
        if len({format_value(value) for value in grid[key]}) < len(values):
            raise InputError(f"{place}: has a value twice. Remove one.")
    return known, fixed, grid


def checked_value(
    component: Component, key: str, value: Any, where: str, folder: Path, also: tuple[str, ...] = ()
) -> Any:
    """Checks the value of a component's parameter, or of an environment's key `delay`, `batch` or
    `available`.

    If the key is unknown, the error may also suggest the keys in `also`.
    """
    if is_feedback_key(component, key, value):
        return checked_feedback(key, value, where)
    if component.kind == "environment":
        also += FEEDBACK_KEYS
    return parameters_of(component).check(key, value, where, folder, also)


def _checked_table(value: Any, where: str) -> Values:
    if not isinstance(value, Mapping):
        raise InputError(f"{where}: must be a table of keys and values, not {quote(value)}.")
    return value
