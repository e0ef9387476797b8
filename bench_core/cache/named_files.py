"""Finds the files that a component names in `cache_inputs`, in its parameters or in its source."""

import ast
import glob
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from bench_core.components.component import Component, cache_inputs_of
from bench_core.components.parameters import parameters_of
from bench_core.plan.jobs import Setting


def files_named(component: Component, setting: Setting) -> list[str]:
    """Return the inputs that a component may read: those in its `cache_inputs` and parameters, and
    every existing file whose path is a string in its source."""
    return [*_in_source(component), *declared_inputs(component, setting)]


def declared_inputs(component: Component, setting: Setting) -> list[str]:
    """Return the inputs that a component's `cache_inputs` and its parameters name.

    A string parameter counts if it is the path of a file. A `Path` may also be a folder.
    """
    found = [what for cls in component.cls.__mro__ for what in _listed_by(cls)]
    for name in _texts(_arguments(component, setting)):
        if isinstance(name, Path):
            found.append(_as_input(name))
        elif os.path.isfile(name):  # noqa: PTH113  (Path raises if the text is too long)
            found.append(f"file {name}")
    return found


def lists_its_inputs(component: Component) -> bool:
    """Whether a component's own class sets `cache_inputs`. An inherited value does not count,
    because a subclass may read more than its base."""
    return vars(component.cls).get("cache_inputs") is not None


def path_parameters(component: Component, setting: Setting) -> frozenset[str]:
    """Return the parameters that hold a `Path`, or that are an optional `Path` set to None."""
    known = parameters_of(component)
    return frozenset(
        name
        for name, value in _arguments(component, setting).items()
        if any(isinstance(text, Path) for text in _texts(value))
        or (value is None and known.get(name).annotation == Path | None)
    )


def _arguments(component: Component, setting: Setting) -> dict[str, Any]:
    known = parameters_of(component)
    defaults = {name: p.default for name, p in known.known.items() if not p.prepares}
    return defaults | known.arguments(setting.values, setting.folder)


def _as_input(path: Path) -> str:
    return f"{'tree' if os.path.isdir(path) else 'file'} {path}"  # noqa: PTH112


def _listed_by(cls: type) -> Iterator[str]:
    """Yield the inputs in a class's `cache_inputs`.

    A relative path is taken both from the working directory and from the class's file, since the
    code may use either.
    """
    for entry in cache_inputs_of(cls):
        if entry.startswith("$") and entry[1:].isidentifier():
            yield f"variable {entry[1:]}"
            continue
        yield from (f"variable {name}" for name in re.findall(r"\$\{?(\w+)", entry))
        path = Path(os.path.expandvars(entry)).expanduser()
        folder = Path(getattr(sys.modules.get(cls.__module__), "__file__", None) or "").parent
        yield _as_input(path)
        if os.path.exists(folder / path) or not os.path.exists(path):  # noqa: PTH110
            yield _as_input(folder / path)
        if glob.has_magic(str(path)):
            yield f"pattern {path}"
            yield f"pattern {glob.escape(str(folder)) / path}"


def _texts(value: Any) -> Iterator[str | Path]:
    """Yield every string and path inside a value, at any depth."""
    if isinstance(value, str | Path):
        yield value
    elif isinstance(value, Mapping):
        yield from _texts(list(value.values()))
    elif isinstance(value, list | tuple | set | frozenset):
        yield from (text for item in value for text in _texts(item))
    elif hasattr(value, "__dataclass_fields__"):
        yield from _texts(getattr(value, "__dict__", {}))


@cache
def _in_source(component: Component) -> list[str]:
    """Return an input for each string constant in the source that is the path of a file."""
    found = []
    for file in map(Path, component.fingerprint.files):
        with suppress(OSError, SyntaxError, ValueError):
            nodes = ast.walk(ast.parse(file.read_bytes()))
            texts = {n.value for n in nodes if isinstance(n, ast.Constant)}
            names = sorted(t for t in texts if isinstance(t, str) and not t.endswith(".py"))
            paths = (folder / name for name in names for folder in (Path(), file.parent))
            found += [f"file {path}" for path in paths if os.path.isfile(path)]  # noqa: PTH113
    return found
