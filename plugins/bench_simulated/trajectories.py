"""How a vector moves over a run. Steps are asked for in order, and each of them once."""

from typing import Any

import numpy as np
from numpy.random import Generator

from bench_core import Floats, Integers, kernel


class Trajectory:
    def at(self, steps: Integers) -> Floats:
        """A row for each step."""
        raise NotImplementedError

    def facts(self) -> dict[str, Any]:
        return {}


class Piecewise(Trajectory):
    """A row of values from each break to the next."""

    def __init__(
        self, breaks: Integers, rows: Floats, glide: bool = False, half_life: float | None = None
    ) -> None:
        self.breaks, self.rows, self.glide, self.half_life = breaks, rows, glide, half_life
        self.starts = np.append(0, breaks)
        self.changed = rows[1:] != rows[:-1]
        if half_life:
            renewals = np.vstack([np.zeros(rows.shape[1]), self.changed * breaks[:, None]])
            self.born = np.maximum.accumulate(renewals)

    def stretch(self, steps: Integers) -> Integers:
        return self.breaks.searchsorted(steps, side="right")

    def at(self, steps: Integers) -> Floats:
        stretch = self.stretch(steps)
        values = self.rows.take(stretch, axis=0)
        if self.glide:
            share = np.interp(steps, self.starts, np.arange(len(self.rows))) - stretch
            values += share[:, None] * (self.rows.take(stretch + 1, axis=0, mode="clip") - values)
        if self.half_life:
            values *= np.exp2((self.born.take(stretch, axis=0) - steps[:, None]) / self.half_life)
        return values

    def facts(self) -> dict[str, Any]:
        if self.glide or self.half_life:
            return {}
        return {"breaks": self.breaks.copy(), "changed_actions": self.changed.copy()}


class Sinusoids(Trajectory):
    def __init__(self, period: float, phases: Floats, amplitudes: Floats) -> None:
        self.period = period
        self.parts = amplitudes * np.array([np.cos(2 * np.pi * phases), np.sin(2 * np.pi * phases)])

    def at(self, steps: Integers) -> Floats:
        angles = 2 * np.pi / self.period * (steps[:, None] + 1)
        values: Floats = 0.5 + np.sin(angles) * self.parts[0] + np.cos(angles) * self.parts[1]
        return values


class Autoregressive(Trajectory):
    """x ← centre + persistence × (x − centre) + a Gaussian step."""

    def __init__(
        self,
        rng: Generator,
        start: Floats,
        centre: float,
        persistence: Floats,
        step: Floats,
        reflect: bool = False,
    ) -> None:
        self.rng, self.state, self.centre = rng, start - centre, centre
        self.persistence, self.step, self.reflect = persistence, step, reflect

    def at(self, steps: Integers) -> Floats:
        values = self.rng.standard_normal((len(steps), len(self.state)))
        _advance(self.state, self.persistence, self.step, values)
        values += self.centre
        return np.abs(values - 2 * np.rint(values / 2)) if self.reflect else values


@kernel
def _advance(state: Floats, persistence: Floats, step: Floats, draws: Floats) -> None:
    """Each draw is replaced by the state before it."""
    for row in range(draws.shape[0]):
        for column in range(draws.shape[1]):
            now = state[column]
            state[column] = persistence[column] * now + step[column] * draws[row, column]
            draws[row, column] = now
