"""The keys `delay`, `batch` and `available`, which any environment that does not react takes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from annotated_types import Ge, Gt, Interval
from pydantic import Field

from bench_core import limits
from bench_core.components.component import Component
from bench_core.components.parameters import parameters_of
from bench_core.components.values import Checker
from bench_core.errors import InputError

KEYS = ("delay", "batch", "available")
_TAIL = 20  # a geometric delay is cut at this many means by default; 2 in a billion are longer

Steps = Annotated[int, Interval(ge=0, le=limits.DELAY)]


@dataclass(frozen=True, kw_only=True)
class RandomDelay:
    """A geometric delay, cut at `longest`; or with `window`, the delay of a conversion."""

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
    """The three keys of one environment. The defaults change nothing."""

    delay: int | RandomDelay = 0
    batch: int = 1
    available: Sleeping | Mortal | None = None


_FIXED_DELAY, _RANDOM_DELAY = Checker(Steps), Checker(RandomDelay)
_BATCH = Checker(Annotated[int, Interval(ge=1, le=limits.DELAY)])
_AVAILABLE = Checker(Annotated[Sleeping | Mortal, Field(discriminator="law")])


def is_feedback_key(component: Component, key: str, value: Any) -> bool:
    """A component's own parameter of the same name comes first. A bundled one never takes a table
    there, so it leaves those to the harness."""
    if component.kind != "environment" or key not in KEYS:
        return False
    takes_it = parameters_of(component).takes(key)
    return not takes_it or (component.bundled and isinstance(value, Mapping))


def checked_feedback(key: str, value: Any, where: str) -> Any:
    """The value in its canonical form, as for any parameter."""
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
    """Checked values, as the component's own parameters and the feedback keys."""
    keys = [key for key, value in values.items() if is_feedback_key(component, key, value)]
    feedback = Feedback(**{key: _checker(key, values[key]).convert(values[key]) for key in keys})
    return {key: value for key, value in values.items() if key not in keys}, feedback


def _checker(key: str, value: Any) -> Checker:
    if key == "delay":
        return _RANDOM_DELAY if isinstance(value, Mapping) else _FIXED_DELAY
    return _BATCH if key == "batch" else _AVAILABLE
