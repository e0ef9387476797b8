"""Collects a Gymnasium environment's source code and settings, for its runs' cache keys."""

import inspect
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np


def source_and_settings(env: Any, registering_module: str) -> bytes:
    """Returns bytes that change whenever the environment's code or registered settings change.

    `registering_module` is the module that registers the environment, or "" if its id names none.
    """
    layers = [env]  # the wrappers, and then the environment inside them
    while hasattr(layers[-1], "env") and layers[-1] is not env.unwrapped:
        layers.append(layers[-1].env)
    used = [cls for layer in layers for cls in type(layer).__mro__]
    settings: tuple[Any, ...] = ()
    if spec := env.spec:
        used += [spec.entry_point, *spec.kwargs.values()]
        settings = (spec.kwargs, spec.max_episode_steps, spec.additional_wrappers)
    sources = _sources([sys.modules.get(registering_module), *map(_module_of, used)])
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
        text = re.sub(r" at 0x\w+", "", repr(settings))  # addresses differ between processes
    return b"".join([text.encode(), *sorted(sources)])


def _sources(modules: list[Any]) -> list[bytes]:
    """Reads these modules' files, and those that they import, directly or indirectly.

    The imports of installed packages and of the standard library are not followed.
    """
    pending = list(modules)
    files: dict[str, bytes] = {}
    while pending:
        module = pending.pop()
        file = getattr(module, "__file__", None)
        if not file or file in files or not Path(file).is_file():
            continue
        files[file] = Path(file).read_bytes()
        if "-packages" not in file and module.__name__ not in sys.stdlib_module_names:
            pending += map(_module_of, vars(module).values())
            imported = re.findall(rb"\b(?:from|import) +([\w.]+)", files[file])
            pending += (sys.modules.get(name.decode()) for name in imported)
    return list(files.values())


def _module_of(thing: object) -> object:
    if inspect.ismodule(thing):
        return thing
    return sys.modules.get(str(getattr(thing, "__module__", "")))
