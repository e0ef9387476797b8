"""Describes a component in words, for `bench list`, `bench show` and the reference page."""

import dataclasses
import re
import sys
import textwrap
import types
import typing
from pathlib import Path
from typing import Any

from bench_core.compiled_mark import mark_of
from bench_core.components.component import Component
from bench_core.components.parameters import REQUIRED, described, parameters_of
from bench_core.components.registry import name_of
from bench_core.components.value_checker import tables_in, tag_of
from bench_core.contracts.agent import NEEDS, Agent
from bench_core.contracts.feedback import takes_changing_actions, takes_late_rewards
from bench_core.errors import quote

_TYPES = {int: "integer", float: "number", bool: "true or false", str: "text", Path: "path"}
_KNOWLEDGE = ("changes", "budget", "noise")
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def family_of(component: Component) -> str:
    """The name of a component's family, which is the first phrase of its plugin's docstring."""
    module = sys.modules.get(component.provider.split()[0])
    return re.split(r"[:.]\s|\.$", (getattr(module, "__doc__", "") or "").strip())[0]


def rewards_of(agent: Component) -> str:
    """The range of rewards that an agent takes."""
    needs = agent.declared("needs")
    if "binary-rewards" in needs:
        return "0 or 1"
    return "0 to 1" if "bounded-rewards" in needs else "any"


def feedback_of(agent: Component) -> list[str]:
    """Say in words whether an agent can play tasks with late rewards, with changing actions, or
    with both."""
    taken = {"late rewards": takes_late_rewards, "changing actions": takes_changing_actions}
    return [name for name, takes in taken.items() if takes(agent.cls)]


def prose_and_example(cls: type) -> tuple[list[str], str]:
    """The paragraphs of a class's docstring, each on one line, and the code of its example."""
    prose, example = [], []
    for paragraph in described(cls)[0].split("\n\n"):
        before, prompt, code = paragraph.partition(">>>")
        indent = before.rpartition("\n")[2]
        if prompt:
            example.append(textwrap.dedent(indent + prompt + code))
        if text := " ".join(before.split()).removesuffix("Example:").strip():
            prose.append(text)
    return prose, "\n".join(example)


def told_of(agent: Component) -> str:
    """Say what an agent knows about the problem in advance: the parameters that its paper assumes
    to be known and, for an oracle, the facts that the environment gives it."""
    known = [name for name in _KNOWLEDGE if name in parameters_of(agent).known]
    known = [name for name in known if parameters_of(agent).get(name).default is not None]
    return ", ".join([*known, *agent.declared("told")]).replace("_", " ")


def facts_of(component: Component) -> list[str]:
    """Short sentences on what a component needs and takes."""
    cls = component.cls
    if component.kind == "metric":
        return [f"{'Lower' if cls.lower_is_better else 'Higher'} is better."]
    if component.kind == "environment":
        data = cls.dataset
        return [f"Data: {data.title}. {data.credit} {data.terms}"] if data else []
    facts = ["Compiled." if mark_of(cls) else "Plain Python."]
    if needs := component.declared("needs"):
        facts.append(f"Needs {' and '.join(NEEDS[need][0] for need in needs)}.")
    if feedback := feedback_of(component):
        facts.append(f"Takes {' and '.join(feedback)}.")
    if told := component.declared("told"):
        facts.append(f"An oracle, told the {' and '.join(told).replace('_', ' ')}.")
    return facts


def parameter_rows(component: Component) -> list[tuple[str, str, str, str]]:
    """For each parameter: its name, its default as TOML, the values allowed, and its meaning."""
    rows = []
    for name, parameter in parameters_of(component).known.items():
        given, default, allowed = parameter.default, "", _allowed(parameter.annotation)
        if given is REQUIRED:
            allowed += ", required"
        elif given is None:
            allowed += ", optional"
        elif parameter.takes_agent and isinstance(given, type):
            default = quote(name_of(given))
        else:
            default = quote(given)
        rows.append((name, default, allowed, parameter.text))
    return rows


def table_forms(component: Component) -> list[str]:
    """Describe a parameter whose value is one of several kinds of TOML table, such as `drift`. Each
    kind is listed with its defaults."""
    forms = []
    for name, parameter in parameters_of(component).known.items():
        for table in filter(tag_of, tables_in(parameter.annotation)):
            keys = ", ".join(
                field.name
                if field.default in (dataclasses.MISSING, None, ())
                else f"{field.name} = {quote(field.default)}"
                for field in dataclasses.fields(table)
            )
            forms.append(f"`{name} = {{ {keys} }}`: {' '.join(described(table)[0].split())}")
    return forms


def _allowed(annotation: Any) -> str:
    """The values that a type annotation allows, in words."""
    if annotation == type[Agent]:
        return "an agent"
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        bounds = [
            f"{sign} {getattr(rule, key):g}"
            for rule in parts[1:]
            for key, sign in _BOUNDS.items()
            if isinstance(getattr(rule, key, None), int | float)
        ]
        return f"{_allowed(parts[0])} {' and '.join(bounds)}".strip()
    if origin is typing.Literal:
        return " or ".join(map(quote, parts))
    if origin in (typing.Union, types.UnionType):
        return " or ".join(dict.fromkeys(_allowed(p) for p in parts if p is not type(None)))
    if (origin or annotation) in (list, tuple):
        return f"list of {_allowed(parts[0])}" if parts else "list"
    if (origin or annotation) is dict or dataclasses.is_dataclass(annotation):
        return "table"
    return _TYPES.get(annotation, "any value")
