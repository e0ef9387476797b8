"""Laws of drift, as a suite writes them. Each moves a vector whose usual range is 0 to 1."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Gt, Interval
from numpy.random import Generator
from pydantic import Field

from bench_core import Floats, Integers
from bench_simulated.parameters import Count, Share, check_breaks
from bench_simulated.trajectories import Autoregressive, Piecewise, Sinusoids, Trajectory

_MOST_NUMBERS = 10_000_000
Magnitude = Annotated[float, Interval(ge=0, le=1e6)]


@dataclass(frozen=True, kw_only=True)
class FixedValues:
    """A row of `values` for each stretch, and the `breaks` between them. With `glide`, the
    values move in a straight line, and reach the next row at each break."""

    law: Literal["table"] = "table"
    values: list[list[Annotated[float, Interval(ge=-1e12, le=1e12)]]]
    breaks: tuple[Count, ...] = ()
    glide: bool = False

    def trajectory(self, rng: Generator, horizon: int, dimension: int) -> Trajectory:
        if len(self.values) != len(self.breaks) + 1 or {len(row) for row in self.values} != {
            dimension
        }:
            raise ValueError(
                f"drift.values: needs rows of {dimension} numbers, one more than there are breaks"
            )
        breaks = check_breaks(list(self.breaks), horizon + self.glide)
        return Piecewise(breaks, np.array(self.values, float), self.glide)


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

    def trajectory(self, rng: Generator, horizon: int, dimension: int) -> Trajectory:
        if self.regimes and self.which == "one":
            raise ValueError('drift.regimes: a regime sets all values. Remove which = "one"')
        breaks = _breaks(rng, horizon, dimension, self.rate)
        count = len(breaks) + 1
        rows = rng.random((self.regimes or count, dimension))
        if self.regimes:
            rows = rows[np.cumsum(rng.integers(1, self.regimes, count)) % self.regimes]
        elif self.which == "one":
            latest = np.zeros((count, dimension), np.int64)
            latest[np.arange(count), rng.integers(dimension, size=count)] = np.arange(count)
            rows = np.take_along_axis(rows, np.maximum.accumulate(latest), axis=0)
        return Piecewise(breaks, rows, self.glide, self.half_life)


@dataclass(frozen=True, kw_only=True)
class Jumps:
    """Each value starts at the mean of two uniform draws. With the chance `rate` at each step,
    from one to all of them move by 0.1 to 0.4, the other way if they would leave the range
    (Gerogiannis, Huang and Veeravalli, 2025)."""

    law: Literal["jumps"] = "jumps"
    rate: Share = 0.001

    def trajectory(self, rng: Generator, horizon: int, dimension: int) -> Trajectory:
        breaks = _breaks(rng, horizon, dimension, self.rate)
        shape = (len(breaks), dimension)
        moved = rng.random(shape).argsort(axis=1) <= rng.integers(dimension, size=(len(breaks), 1))
        rows = [rng.random((2, dimension)).mean(axis=0)]
        for jump in moved * rng.uniform(0.1, 0.4, shape) * rng.choice([-1, 1], shape):
            rows.append(rows[-1] + np.where(np.abs(rows[-1] + jump - 0.5) <= 0.5, jump, -jump))
        return Piecewise(breaks, np.array(rows))


@dataclass(frozen=True, kw_only=True)
class Sines:
    """0.5 + `amplitude` × sin(2π(`cycles` × step / horizon + `phase`)). Each of `amplitude` and
    `phase` is a number or a list; by default the phases are evenly spaced."""

    law: Literal["sines"] = "sines"
    cycles: Annotated[float, Interval(gt=0, le=1e9)] = 3.0
    amplitude: Magnitude | list[Magnitude] = 0.3
    phase: Share | list[Share] | None = None

    def trajectory(self, rng: Generator, horizon: int, dimension: int) -> Trajectory:
        even = np.arange(dimension) / dimension
        phases = even if self.phase is None else _each("phase", self.phase, dimension)
        return Sinusoids(
            horizon / self.cycles, phases, _each("amplitude", self.amplitude, dimension)
        )


@dataclass(frozen=True, kw_only=True)
class Walk:
    """Gaussian steps of deviation `step`, from `start` or else from uniform draws. They bounce
    off 0 and 1, unless `reflect` is false."""

    law: Literal["walk"] = "walk"
    step: Magnitude = 0.005
    start: Share | None = None
    reflect: bool = True

    def trajectory(self, rng: Generator, horizon: int, dimension: int) -> Trajectory:
        start = rng.random(dimension) if self.start is None else np.full(dimension, self.start)
        return Autoregressive(
            rng, start, 0.0, np.ones(dimension), np.full(dimension, self.step), self.reflect
        )


@dataclass(frozen=True, kw_only=True)
class Autoregression:
    """Stationary, Gaussian, with the mean `centre` and the deviation `spread`. `persistence`, a
    number or a list, is the correlation of one step with the next."""

    law: Literal["ar1"] = "ar1"
    persistence: Share | list[Share] = 0.99
    centre: Share = 0.5
    spread: Magnitude = 0.2

    def trajectory(self, rng: Generator, horizon: int, dimension: int) -> Trajectory:
        persistence = _each("persistence", self.persistence, dimension)
        start = rng.normal(self.centre, self.spread, dimension)
        step = self.spread * np.sqrt(1 - persistence**2)
        return Autoregressive(rng, start, self.centre, persistence, step)


Law = Annotated[
    FixedValues | Redraws | Jumps | Sines | Walk | Autoregression, Field(discriminator="law")
]
Dimension = Annotated[int, Ge(1)] | None


def dimension_of(law: Law, given: int | None, usual: int) -> int:
    """Where it is not given, a law's own lists say how many values there are."""
    lists = law.values[:1] if isinstance(law, FixedValues) else vars(law).values()
    return given or next((len(each) for each in lists if isinstance(each, list) and each), usual)


def _breaks(rng: Generator, horizon: int, dimension: int, rate: float) -> Integers:
    if horizon * rate * dimension > _MOST_NUMBERS:
        raise ValueError(f"drift.rate: gives over {_MOST_NUMBERS:,} changed values. Lower it")
    count = rng.binomial(horizon - 1, rate)
    return np.sort(1 + rng.choice(horizon - 1, count, replace=False))


def _each(key: str, given: float | list[float], dimension: int) -> Floats:
    if isinstance(given, list) and len(given) != dimension:
        raise ValueError(f"drift.{key}: has {len(given)} numbers. Give {dimension}, or one for all")
    return np.full(dimension, given, float)
