"""Reads the feedback keys of a suite's environment entry: `delay` and `batch`, which make rewards
late, and `available`, which makes the set of actions change."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from annotated_types import Ge, Gt, Interval
from pydantic import Field

from bench_core import limits
from bench_core.components.component import Component
from bench_core.components.parameters import parameters_of
from bench_core.components.value_checker import Checker
from bench_core.errors import InputError

KEYS = ("delay", "batch", "available")
_TAIL = 20  # a geometric delay is cut at this many means by default; 2 in a billion are longer

Steps = Annotated[int, Interval(ge=0, le=limits.DELAY)]


@dataclass(frozen=True, kw_only=True)
class RandomDelay:
    """A random reward delay, which is geometric with this `mean` and is cut at `longest`.

    With `window`, it models conversions. A reward other than 0 arrives after the geometric delay. A
    0, or a reward that would take longer than `window` decisions, arrives as 0 after `window`
    decisions.
    """

    mean: Annotated[float, Interval(gt=0, le=limits.DELAY)]
    longest: Steps | None = None
    window: Steps | None = None

    @property
    def limit(self) -> int:
        given = self.longest if self.window is None else self.window
        return min(math.ceil(_TAIL * self.mean), limits.DELAY) if given is None else given


@dataclass(frozen=True, kw_only=True)
class Sleeping:
    law: Literal["sleeping"]
    chance: Annotated[float, Interval(gt=0, le=1)]


@dataclass(frozen=True, kw_only=True)
class Mortal:
    law: Literal["mortal"]
    alive: Annotated[int, Gt(0)]
    lifetime: Annotated[float, Ge(1)]


@dataclass(frozen=True, kw_only=True)
class Feedback:
    """The values of the keys `delay`, `batch` and `available` for one environment. The defaults
    leave the environment unchanged."""

    delay: int | RandomDelay = 0
    batch: int = 1
    available: Sleeping | Mortal | None = None


_FIXED_DELAY, _RANDOM_DELAY = Checker(Steps), Checker(RandomDelay)
_BATCH = Checker(Annotated[int, Interval(ge=1, le=limits.DELAY)])
_AVAILABLE = Checker(Annotated[Sleeping | Mortal, Field(discriminator="law")])


def is_feedback_key(component: Component, key: str, value: Any) -> bool:
    """Whether a key in an environment's entry is the harness's `delay`, `batch` or `available`, and
    not a parameter of the environment.

    An environment's own parameter of the same name takes precedence. But no bundled environment
    takes a table there, so for those a table goes to the harness.
    """
    if component.kind != "environment" or key not in KEYS:
        return False
    takes_it = parameters_of(component).takes(key)
    return not takes_it or (component.bundled and isinstance(value, Mapping))


def checked_feedback(key: str, value: Any, where: str) -> Any:
    """Check a value for the key `delay`, `batch` or `available`, and return it in its canonical
    form."""
    if key == "available" and not isinstance(value, Mapping):
        raise InputError(f'{where}: must be a table, such as {{ law = "sleeping", chance = 0.5 }}.')
    checked = _checker(key, value).check(value, where)
    if not isinstance(checked, dict):
        return checked
    checked = {name: each for name, each in checked.items() if each is not None}
    if "longest" in checked and "window" in checked:
        raise InputError(f"{where}.window: cannot go with longest. Remove one of them.")
    return checked


def split_feedback(
    component: Component, values: Mapping[str, Any]
) -> tuple[dict[str, Any], Feedback]:
    """Split an entry's checked values into the environment's own parameters, and the harness's keys
    `delay`, `batch` and `available`."""
    keys = [key for key, value in values.items() if is_feedback_key(component, key, value)]
    feedback = Feedback(**{key: _checker(key, values[key]).convert(values[key]) for key in keys})
    return {key: value for key, value in values.items() if key not in keys}, feedback


def _checker(key: str, value: Any) -> Checker:
    if key == "delay":
        return _RANDOM_DELAY if isinstance(value, Mapping) else _FIXED_DELAY
    return _BATCH if key == "batch" else _AVAILABLE
