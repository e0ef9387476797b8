"""Draws real-valued rewards by adding Gaussian, heavy-tailed or skewed noise to the means."""

import math
from typing import Annotated, Literal

import numpy as np
from annotated_types import Interval, MinLen
from numpy.random import Generator

from bench_core import Floats, Integers
from bench_simulated.drift_laws import Magnitude
from bench_simulated.trajectories import Piecewise, Trajectory

NoiseShape = Literal["gaussian", "student", "lognormal"]
Deviation = Magnitude | Annotated[list[Magnitude], MinLen(1)]
Scale = Annotated[float, Interval(gt=0, le=1e12)]
Offset = Annotated[float, Interval(ge=-1e12, le=1e12)]

_DEGREES_OF_FREEDOM = 3  # the fewest for which Student's t has a finite variance


class RewardNoise:
    """Adds noise to means, and converts both to the units given by `scale` and `offset`."""

    def __init__(
        self,
        rng: Generator,
        trajectory: Trajectory,
        shape: NoiseShape,
        deviation: float | list[float],
        scale: float,
        offset: float,
    ) -> None:
        self.rng, self.trajectory, self.shape, self.scale, self.offset = (
            rng,
            trajectory,
            shape,
            scale,
            offset,
        )
        self.deviations = np.atleast_1d(np.array(deviation, float))
        if len(self.deviations) > 1 and not isinstance(trajectory, Piecewise):
            raise ValueError("deviation: a list needs a law with breaks. Give one number")

    def draw(self, means: Floats, steps: Integers) -> tuple[Floats, Floats]:
        """Returns the rescaled means, and rewards drawn around them.

        All actions in a row share one draw of the noise, because an agent sees only one of them.
        """
        segment = self.trajectory.segment(steps) if isinstance(self.trajectory, Piecewise) else 0
        errors = self._standardised(len(steps)) * self.deviations.take(segment, mode="wrap")
        means = means * self.scale + self.offset
        return means, means + self.scale * errors[:, None]

    def _standardised(self, count: int) -> Floats:
        """Draws noise of the chosen shape, with mean 0 and standard deviation 1."""
        if self.shape == "student":
            return self.rng.standard_t(_DEGREES_OF_FREEDOM, count) * math.sqrt(
                1 - 2 / _DEGREES_OF_FREEDOM
            )
        if self.shape == "lognormal":
            return (self.rng.lognormal(size=count) / math.sqrt(math.e) - 1) / math.sqrt(math.e - 1)
        return self.rng.standard_normal(count)
