from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from numpy.random import Generator

from bench_core import Block, Environment, Floats, Task
from bench_simulated.drift_laws import Dimension, FixedValues, Law, Redraws, dimension_of
from bench_simulated.parameters import Count
from bench_simulated.reward_noise import Deviation, NoiseShape, Offset, RewardNoise, Scale
from bench_simulated.turns import turns


class DriftingTheta(Environment):
    """Features for each action, and the reward xᵀθ + noise, where θ follows a law of drift.

    A table gives θ itself. Any other law's range is stretched to [−1, 1], and θ is scaled down to
    norm 1 where longer. Features are drawn in the same way as in `drifting-linear`.

    Args:
        drift: As for `drifting-arms`.
        horizon: Steps to play.
        actions: How many feature vectors each step offers.
        features: The length of θ; by default as long as the law's lists, or 5.
        offers: "fresh" draws the features at each step, and "fixed" once.
        noise: "student" has 3 degrees of freedom, and "lognormal" is skewed.
        deviation: Of the noise. A list gives the stretches theirs, in turn.
        scale: Multiplies the means and the noise.
        offset: Is added to the means after that.
    """

    name = "drifting-theta"

    def __init__(
        self,
        rng: Generator,
        *,
        drift: Law | None = None,
        horizon: Count = 6000,
        actions: Count = 20,
        features: Dimension = None,
        offers: Literal["fresh", "fixed"] = "fresh",
        noise: NoiseShape = "gaussian",
        deviation: Deviation = 0.5,
        scale: Scale = 1.0,
        offset: Offset = 0.0,
    ) -> None:
        drift = drift or Redraws()
        self.task = Task(
            actions=actions,
            features=dimension_of(drift, features, 5),
            horizon=horizon,
            rewards="real",
            per_action=True,
        )
        moves, self.offers, luck = rng.spawn(3)
        self.trajectory, self.literal = (
            drift.trajectory(moves, horizon, self.task.features),
            type(drift) is FixedValues,
        )
        self.noise = RewardNoise(luck, self.trajectory, noise, deviation, scale, offset)
        self.fixed = self._features(1) if offers == "fixed" else None

    def blocks(self, size: int) -> Iterator[Block]:
        for users, steps in turns(self.task, size):
            rows, thetas = len(users), self.trajectory.at(steps)
            contexts = self._features(rows) if self.fixed is None else self.fixed.repeat(rows, 0)
            thetas = thetas if self.literal else _in_the_ball(2 * thetas - 1)
            means, rewards = self.noise.draw(np.einsum("tad,td->ta", contexts, thetas), steps)
            yield Block(users=users, contexts=contexts, means=means, rewards=rewards)

    def facts(self) -> dict[str, Any]:
        return {key: value for key, value in self.trajectory.facts().items() if key == "breaks"}

    def _features(self, rows: int) -> Floats:
        shape = (rows, self.task.actions, self.task.features)
        return _in_the_ball(self.offers.uniform(-1, 1, shape))


def _in_the_ball(vectors: Floats) -> Floats:
    vectors /= np.sqrt(np.maximum(np.einsum("...d,...d->...", vectors, vectors), 1))[..., None]
    return vectors
