"""Builds an agent, an environment or a metric from its `Setting`, which names its class and its
parameters."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

from numpy.random import Generator

from bench_core.compiled_mark import mark_of
from bench_core.components.component import Address, Component
from bench_core.components.local_files import importing_from
from bench_core.components.parameters import leading_arguments, parameters_of
from bench_core.contracts.environment import Environment
from bench_core.errors import InputError
from bench_core.plan.environment_views import viewed
from bench_core.plan.jobs import Data, Setting

Finder = Callable[[Address], Component]


def setting_of(
    component: Component, values: Mapping[str, Any], folder: str, known: dict[Address, Component]
) -> Setting:
    """Describe a component with its checked parameters, in a form that can be sent to a worker. The
    component, and each agent that it wraps, is added to `known`."""
    found = known.setdefault(component.address, component)
    if found.cls is not component.cls:
        raise InputError(f"two different classes are called {found.address.name}. Rename one.")
    inner = {
        name: setting_of(each.component, each.parameters, folder, known)
        for name, each in parameters_of(component).inner(values).items()
    }
    own = {name: value for name, value in values.items() if name not in inner}
    return Setting(found.address, found.fingerprint, own, folder, inner=inner)


def maker(find: Finder, setting: Setting) -> Callable[..., Any]:
    """Return a callable that constructs a component with the parameters in `setting`. The caller
    passes the leading arguments, such as `task` and `rng`.

    An agent that wraps an interpreted agent is made to run interpreted too.
    """
    component = find(setting.address)
    arguments = parameters_of(component).arguments(setting.values, setting.folder)
    if not setting.inner:
        return partial(component.cls, **arguments)
    inner = {name: maker(find, each) for name, each in setting.inner.items()}
    marked = all(mark_of(find(each.address).cls) for each in setting.tree)
    return partial(component.cls if marked else _unmarked(component.cls), **arguments, **inner)


@cache
def _unmarked(cls: type) -> type:
    """A subclass without `@compiled`, which therefore runs interpreted."""

    def reduce(instance: object, protocol: int) -> tuple[Any, ...]:
        """Pickle cannot find this subclass by its name, so it makes it again."""
        return _new_unmarked, (cls,), instance.__getstate__()

    return type(cls.__name__, (cls,), {"__module__": cls.__module__, "__reduce_ex__": reduce})


def _new_unmarked(cls: type) -> object:
    return object.__new__(_unmarked(cls))


def build_environment(
    find: Finder, setting: Setting, rng: Generator, data: Data | None
) -> Environment:
    """The environment of one run, with any cut, shuffle, delay or mask applied."""
    leading = (rng, _read_only(data or {}))[: len(leading_arguments(find(setting.address)))]
    environment: Environment = maker(find, setting)(*leading)
    return viewed(environment, setting.view, rng)


@contextmanager
def beside(environment: Component, setting: Setting) -> Iterator[None]:
    """Within this context, an environment can import the modules in the folder of its own file or,
    if it has no such file, in the suite's folder."""
    if environment.address.origin == "file":
        with environment.neighbours():
            yield
    else:
        with importing_from(Path(setting.modules or setting.folder), first=False):
            yield


def _read_only(data: Data) -> Data:
    views = {name: array.view() for name, array in data.items()}
    for view in views.values():
        view.flags.writeable = False
    return views
