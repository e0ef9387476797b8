"""Gets the arrays that an environment replays, from its data set or its `prepare`."""

import hashlib
import inspect
import json
from functools import partial
from pathlib import Path

import numpy as np

from bench_core.components.component import Component
from bench_core.components.parameters import parameters_of
from bench_core.data.parse_cache import prepared
from bench_core.data.store import Store
from bench_core.plan.jobs import Data, Setting
from bench_core.progress_listener import Listener
from bench_core.suite.model import Values


def data_of(environment: Component, setting: Setting, store: Store) -> Data:
    """The arrays that the environment's constructor gets as `data`."""
    cls = environment.cls
    stored = store.arrays(cls.dataset) if cls.dataset else {}
    own = _prepared(environment, setting, store.listener) if cls.prepare else {}
    return {name: np.asarray(array) for name, array in {**stored, **own}.items()}


def _prepared(environment: Component, setting: Setting, listener: Listener) -> Data:
    """Call the environment's `prepare`. Its result is cached only if the environment is bundled,
    since only then do we know that it reads no other files than its parameters name."""
    prepare, arguments = environment.cls.prepare, prepare_arguments(environment, setting)
    assert prepare
    if not environment.bundled:
        return dict(prepare(**arguments))
    reports = [listener.progress] if "progress" in inspect.signature(prepare).parameters else []
    try:
        return prepared(prepare, arguments, partial(prepare, *reports, **arguments))
    finally:
        listener.end_progress()


def prepare_arguments(environment: Component, setting: Setting) -> Values:
    """Return those of an environment's parameters that go to its `prepare` method, and not to its
    constructor."""
    return parameters_of(environment).arguments(setting.values, setting.folder, prepares=True)


def path_arguments(environment: Component, setting: Setting) -> tuple[Path, ...]:
    """The files that an environment's parameters name."""
    arguments = parameters_of(environment).arguments(setting.values, setting.folder)
    values = (*arguments.values(), *prepare_arguments(environment, setting).values())
    return tuple(value.resolve() for value in values if isinstance(value, Path))


def data_digest(data: Data) -> str:
    """A SHA-256 of the arrays' names, types, shapes and contents."""
    digest = hashlib.sha256()
    for name, array in sorted(data.items()):
        if array.dtype.hasobject:
            raise ValueError(f"its data {name!r} must be an array of numbers or of text")
        digest.update(json.dumps([name, array.dtype.str, array.shape]).encode())
        digest.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return digest.hexdigest()
