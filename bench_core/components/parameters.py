"""Reads a component's parameters from its constructor and docstring, and checks values for them."""

import inspect
import math
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any, ForwardRef, get_args, get_origin

from annotated_types import Predicate

from bench_core import limits
from bench_core.components.component import Component, find
from bench_core.components.frame_files import as_path
from bench_core.components.registry import name_of
from bench_core.components.value_checker import Checker
from bench_core.contracts.agent import Agent
from bench_core.errors import InputError, quote, suggest, within

REQUIRED = inspect.Parameter.empty


@dataclass(frozen=True)
class Parameter:
    """One parameter of a component. `text` is its description from the docstring."""

    name: str
    annotation: Any
    default: Any
    text: str
    prepares: bool = False  # belongs to an environment's `prepare`, not to its constructor

    @cached_property
    def takes_agent(self) -> bool:
        annotated = get_origin(self.annotation) is Annotated
        plain = self.annotation.__origin__ if annotated else self.annotation
        return plain in (type[Agent], type[Agent] | None)

    @cached_property
    def checker(self) -> Checker:
        return Checker(self.annotation)

    def converted(self, value: Any) -> Any:
        """Convert a value that has been checked to the annotated type."""
        plain = getattr(self.annotation, "__origin__", self.annotation)  # without its bounds
        if plain in (float, int, bool) and type(value) is plain:  # a shortcut: each run calls this
            return value
        return self.checker.convert(value)


@dataclass(frozen=True)
class Parameters:
    """All the parameters of the component named `owner`."""

    owner: str
    known: Mapping[str, Parameter]
    open: bool  # the constructor takes **keywords

    def get(self, name: str) -> Parameter:
        return self.known.get(name) or _ANYTHING

    def takes(self, name: str) -> bool:
        return name in self.known or self.open

    def refuse_unknown(self, name: str, where: str, also: tuple[str, ...] = ()) -> None:
        if not self.takes(name):
            hint = suggest(str(name), [*self.known, *also])
            raise InputError(f"{where}: {self.owner} has no parameter {quote(name)}. {hint}")

    @cached_property
    def defaults(self) -> dict[str, Any]:
        """The defaults that could be written in a suite file."""
        named = {
            name: name_of(p.default) if p.takes_agent and isinstance(p.default, type) else p.default
            for name, p in self.known.items()
        }
        plain = (bool, int, float, str)
        return {k: v for k, v in named.items() if type(v) in plain and v == v and v != math.inf}

    def check(
        self, name: str, value: Any, where: str, folder: Path, also: tuple[str, ...] = ()
    ) -> Any:
        """Check a value for the parameter `name`, and return it in its canonical form. A bad name
        or value raises an `InputError` whose message starts with `where`.

        Files are looked up from `folder`. `also` has other keys to suggest for a misspelled name.
        """
        self.refuse_unknown(name, where, also)
        if self.get(name).takes_agent and value is not None:
            inner = _inner(value, where, folder)
            for rule in getattr(self.get(name).annotation, "__metadata__", ()):
                if isinstance(rule, Predicate) and not rule.func(inner.component.cls):
                    advice = inspect.getdoc(rule.func) or "Name another agent."
                    raise InputError(f"{where}: {inner.component.name} does not fit. {advice}")
            return inner
        if self.get(name).annotation is Path:
            value = as_path(value)
        return self.get(name).checker.check(value, where)

    def inner(self, values: Mapping[str, Any]) -> dict[str, "Inner"]:
        """Return the agents that a wrapper agent wraps, as given by its checked parameter `values`
        or else by its defaults."""
        found = {}
        for name, parameter in self.known.items():
            value = values.get(name, parameter.default)
            if parameter.takes_agent and isinstance(value, str | Mapping):
                found[name] = _inner(value, f"{self.owner}.{name}", Path.cwd())
        return found

    def require(self, given: set[str], where: str) -> None:
        """Raise an `InputError` if a parameter without a default is not among `given`."""
        for name, parameter in self.known.items():
            if parameter.default is REQUIRED and name not in given:
                raise InputError(f"{where}: {self.owner} needs {quote(name)}. Add that key.")

    def arguments(
        self, values: Mapping[str, Any], folder: str, *, prepares: bool = False
    ) -> dict[str, Any]:
        """Return new keyword arguments for the constructor, or with `prepares` for `prepare`.

        A relative path is taken from `folder`.
        """
        arguments = {}
        for name, value in values.items():
            if self.get(name).prepares == prepares:
                value = self.get(name).converted(value)
                arguments[name] = folder / value.expanduser() if isinstance(value, Path) else value
        return arguments


_ANYTHING = Parameter("", Any, None, "")


class Inner(dict[str, Any]):
    """An agent that is the value of another agent's parameter.

    As a dict, it is the suite's table for that agent. It also holds the component and its checked
    parameters.
    """

    def __init__(self, use: str, component: Component, values: Mapping[str, Any]) -> None:
        super().__init__(use=use, **values)
        self.component, self.parameters = component, values


def _inner(value: Any, where: str, folder: Path) -> Inner:
    """Look up and check the agent that a name or a table stands for."""
    if isinstance(value, Inner):
        return value
    table = dict(value) if isinstance(value, Mapping) else {"use": value}
    if not isinstance(use := table.pop("use", None), str | type):
        raise InputError(f'{where}: must name an agent, as "klucb" or {{ use = "klucb" }}.')
    level = [table]
    for _ in range(limits.AGENT_DEPTH):
        level = [each for outer in level for each in outer.values() if isinstance(each, dict)]
    if level:
        raise InputError(f"{where}: is over {limits.AGENT_DEPTH} tables deep. Wrap fewer agents.")
    with within(where):
        component = find("agent", use, folder)
        known = parameters_of(component)
    if component.declared("told"):
        raise InputError(f"{where}: {component.name} is an oracle, which no agent can wrap.")
    values = {key: known.check(key, each, f"{where}.{key}", folder) for key, each in table.items()}
    known.require(set(values), where)
    return Inner(use if isinstance(use, str) else component.name, component, values)


def components_in(component: Component, values: Mapping[str, Any]) -> list[Component]:
    """Return a component, and the agents that its parameters name at any depth."""
    inner = parameters_of(component).inner(values).values()
    return [
        component,
        *(c for each in inner for c in components_in(each.component, each.parameters)),
    ]


def leading_arguments(component: Component) -> tuple[str, ...]:
    """Return the names of the constructor arguments that the harness supplies itself, such as
    `task` and `rng`. They come before the component's parameters."""
    if component.kind == "environment":
        return ("rng", "data") if component.cls.dataset or component.cls.prepare else ("rng",)
    return ("task", "rng") if component.kind == "agent" else ("task",)


@cache
def parameters_of(component: Component) -> Parameters:
    """Read a component's parameters. Raise an `InputError` if its constructor does not fit."""
    cls, leading = component.cls, leading_arguments(component)
    signature = _signature(cls.__init__)
    try:
        if cls.__init__ is object.__init__:
            raise TypeError
        bound = signature.bind_partial(None, *leading).arguments
    except TypeError:
        raise InputError(
            f"{cls.__name__} must start with def __init__(self, {', '.join(leading)})."
        ) from None
    texts = described(cls)[1]
    known = _read(cls.__init__, {*bound, *component.declared("told")}, texts, prepares=False)
    if component.kind == "environment" and cls.prepare:
        known = _read(cls.prepare, set(), texts, prepares=True) | known
    kinds = [parameter.kind for parameter in signature.parameters.values()]
    return Parameters(component.name, known, inspect.Parameter.VAR_KEYWORD in kinds)


def described(cls: type) -> tuple[str, dict[str, str]]:
    """Split a class's own docstring into the text before `Args:` and each parameter's text."""
    text, _, section = inspect.cleandoc(vars(cls).get("__doc__") or "").partition("\nArgs:\n")
    entries = re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", section, re.MULTILINE)
    return text.strip(), {name: " ".join(entry.split()) for name, entry in entries}


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    """Return a function's signature, tolerating undefined names in Python 3.14's annotations."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(function, annotation_format=Format.FORWARDREF)
    return inspect.signature(function)


def _is_unresolved(annotation: Any) -> bool:
    return isinstance(annotation, ForwardRef) or any(map(_is_unresolved, get_args(annotation)))


def _read(
    function: Callable[..., Any], skipped: set[str], texts: Mapping[str, str], prepares: bool
) -> dict[str, Parameter]:
    return {
        name: Parameter(name, _annotation(function, p), p.default, texts.get(name, ""), prepares)
        for name, p in _signature(function).parameters.items()
        if name not in skipped and p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
    }


def _annotation(function: Callable[..., Any], parameter: inspect.Parameter) -> Any:
    """Evaluate one parameter's annotation, or infer a type from its default.

    An annotation that cannot be evaluated, such as a name that only type checkers see, gives `Any`.
    """
    annotation = parameter.annotation
    try:
        if isinstance(annotation, str):
            return eval(annotation, inspect.unwrap(function).__globals__)
        if sys.version_info >= (3, 14) and isinstance(annotation, ForwardRef):
            return annotation.evaluate()
    except Exception:
        return Any
    if _is_unresolved(annotation):
        return Any
    if annotation is not parameter.empty:
        return annotation
    # Without an annotation, a default of 1 may stand for any number.
    by_default = {bool: bool, int: int | float, float: float}
    return by_default.get(type(parameter.default), Any)
