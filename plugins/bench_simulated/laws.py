"""Laws of drift, as a suite writes them. Each moves a vector whose usual range is 0 to 1."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Gt, Interval
from numpy.random import Generator
from pydantic import Field

from bench_core import Floats, Integers
from bench_simulated.paths import Path, Recursion, Stretches, Waves
from bench_simulated.turns import Count, Share, check_breaks

_MOST_NUMBERS = 10_000_000
Size = Annotated[float, Interval(ge=0, le=1e6)]


@dataclass(frozen=True, kw_only=True)
class Table:
    """A row of `values` for each stretch, and the `breaks` between them. With `glide`, the
    values move in a straight line, and reach the next row at each break."""

    law: Literal["table"] = "table"
    values: list[list[Annotated[float, Interval(ge=-1e12, le=1e12)]]]
    breaks: tuple[Count, ...] = ()
    glide: bool = False

    def path(self, rng: Generator, horizon: int, width: int) -> Path:
        if len(self.values) != len(self.breaks) + 1 or {len(row) for row in self.values} != {width}:
            raise ValueError(
                f"drift.values: needs rows of {width} numbers, one more than there are breaks"
            )
        breaks = check_breaks(list(self.breaks), horizon + self.glide)
        return Stretches(breaks, np.array(self.values, float), self.glide)


@dataclass(frozen=True, kw_only=True)
class Redraws:
    """With the chance `rate` at each step, the values are drawn afresh, uniformly: `which` is
    "all" or "one". With `regimes`, they move to another of that many rows, which so return.
    `glide` is as for a table. With `half_life`, a value fades to 0 from when it was drawn."""

    law: Literal["redraws"] = "redraws"
    rate: Share = 0.001
    which: Literal["all", "one"] = "all"
    regimes: Annotated[int, Interval(ge=2, le=1000)] | None = None
    glide: bool = False
    half_life: Annotated[float, Gt(0)] | None = None

    def path(self, rng: Generator, horizon: int, width: int) -> Path:
        if self.regimes and self.which == "one":
            raise ValueError('drift.regimes: a regime sets all values. Remove which = "one"')
        breaks = _breaks(rng, horizon, width, self.rate)
        count = len(breaks) + 1
        rows = rng.random((self.regimes or count, width))
        if self.regimes:
            rows = rows[np.cumsum(rng.integers(1, self.regimes, count)) % self.regimes]
        elif self.which == "one":
            latest = np.zeros((count, width), np.int64)
            latest[np.arange(count), rng.integers(width, size=count)] = np.arange(count)
            rows = np.take_along_axis(rows, np.maximum.accumulate(latest), axis=0)
        return Stretches(breaks, rows, self.glide, self.half_life)


@dataclass(frozen=True, kw_only=True)
class Jumps:
    """Each value starts at the mean of two uniform draws. With the chance `rate` at each step,
    from one to all of them move by 0.1 to 0.4, the other way if they would leave the range
    (Gerogiannis, Huang and Veeravalli, 2025)."""

    law: Literal["jumps"] = "jumps"
    rate: Share = 0.001

    def path(self, rng: Generator, horizon: int, width: int) -> Path:
        breaks = _breaks(rng, horizon, width, self.rate)
        shape = (len(breaks), width)
        moved = rng.random(shape).argsort(axis=1) <= rng.integers(width, size=(len(breaks), 1))
        rows = [rng.random((2, width)).mean(axis=0)]
        for jump in moved * rng.uniform(0.1, 0.4, shape) * rng.choice([-1, 1], shape):
            rows.append(rows[-1] + np.where(np.abs(rows[-1] + jump - 0.5) <= 0.5, jump, -jump))
        return Stretches(breaks, np.array(rows))


@dataclass(frozen=True, kw_only=True)
class Sines:
    """0.5 + `amplitude` × sin(2π(`cycles` × step / horizon + `phase`)). Each of `amplitude` and
    `phase` is a number or a list; by default the phases are evenly spaced."""

    law: Literal["sines"] = "sines"
    cycles: Annotated[float, Interval(gt=0, le=1e9)] = 3.0
    amplitude: Size | list[Size] = 0.3
    phase: Share | list[Share] | None = None

    def path(self, rng: Generator, horizon: int, width: int) -> Path:
        even = np.arange(width) / width
        phases = even if self.phase is None else _each("phase", self.phase, width)
        return Waves(horizon / self.cycles, phases, _each("amplitude", self.amplitude, width))


@dataclass(frozen=True, kw_only=True)
class Walk:
    """Gaussian steps of deviation `step`, from `start` or else from uniform draws. They bounce
    off 0 and 1, unless `reflect` is false."""

    law: Literal["walk"] = "walk"
    step: Size = 0.005
    start: Share | None = None
    reflect: bool = True

    def path(self, rng: Generator, horizon: int, width: int) -> Path:
        start = rng.random(width) if self.start is None else np.full(width, self.start)
        return Recursion(rng, start, 0.0, np.ones(width), np.full(width, self.step), self.reflect)


@dataclass(frozen=True, kw_only=True)
class Autoregression:
    """Stationary, Gaussian, with the mean `centre` and the deviation `spread`. `persistence`, a
    number or a list, is the correlation of one step with the next."""

    law: Literal["ar1"] = "ar1"
    persistence: Share | list[Share] = 0.99
    centre: Share = 0.5
    spread: Size = 0.2

    def path(self, rng: Generator, horizon: int, width: int) -> Path:
        persistence = _each("persistence", self.persistence, width)
        start = rng.normal(self.centre, self.spread, width)
        step = self.spread * np.sqrt(1 - persistence**2)
        return Recursion(rng, start, self.centre, persistence, step)


Law = Annotated[Table | Redraws | Jumps | Sines | Walk | Autoregression, Field(discriminator="law")]
Width = Annotated[int, Ge(1)] | None


def width_of(law: Law, given: int | None, usual: int) -> int:
    """Where it is not given, a law's own lists say how many values there are."""
    lists = law.values[:1] if isinstance(law, Table) else vars(law).values()
    return given or next((len(each) for each in lists if isinstance(each, list) and each), usual)


def _breaks(rng: Generator, horizon: int, width: int, rate: float) -> Integers:
    if horizon * rate * width > _MOST_NUMBERS:
        raise ValueError(f"drift.rate: gives over {_MOST_NUMBERS:,} changed values. Lower it")
    count = rng.binomial(horizon - 1, rate)
    return np.sort(1 + rng.choice(horizon - 1, count, replace=False))


def _each(key: str, given: float | list[float], width: int) -> Floats:
    if isinstance(given, list) and len(given) != width:
        raise ValueError(f"drift.{key}: has {len(given)} numbers. Give {width}, or one for all")
    return np.full(width, given, float)
