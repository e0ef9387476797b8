"""The `drifting-theta` environment: a linear bandit whose θ follows a law of drift."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from numpy.random import Generator

from bench_core import Block, Environment, Floats, Task
from bench_simulated.drift_laws import Dimension, FixedValues, Law, Redraws, dimension_of
from bench_simulated.parameters import Count
from bench_simulated.reward_noise import Deviation, NoiseShape, Offset, RewardNoise, Scale
from bench_simulated.user_turns import turns


class DriftingTheta(Environment):
    """A linear bandit whose reward is xᵀθ + noise, where θ changes by a law that you choose.

    The law "table" gives θ directly. The other laws give values from 0 to 1, which are mapped to
    [−1, 1], and a θ that is longer than 1 is then scaled to norm 1. Each action's features x are
    drawn in the same way as in `drifting-linear`.

    Args:
        drift: How θ changes. It takes the same laws as `drifting-arms`.
        horizon: The number of steps.
        actions: The number of feature vectors to choose from at each step.
        features: The length of θ. By default it is the length of the law's lists, or 5.
        offers: "fresh" draws new feature vectors at each step, and "fixed" draws them once.
        noise: The distribution of a reward around its mean. "student" is heavy-tailed, with 3
            degrees of freedom, and "lognormal" is skewed.
        deviation: The standard deviation of the noise. With a list, the segments between changes
            use its values in turn.
        scale: A factor on the means and the noise.
        offset: A number that is added to the means after scaling.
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
        drift_rng, self.feature_rng, reward_rng = rng.spawn(3)
        self.trajectory = drift.trajectory(drift_rng, horizon, self.task.features)
        self.theta_is_given = type(drift) is FixedValues
        self.noise = RewardNoise(reward_rng, self.trajectory, noise, deviation, scale, offset)
        self.fixed = self._features(1) if offers == "fixed" else None

    def blocks(self, size: int) -> Iterator[Block]:
        for users, steps in turns(self.task, size):
            rows, thetas = len(users), self.trajectory.at(steps)
            contexts = self._features(rows) if self.fixed is None else self.fixed.repeat(rows, 0)
            if not self.theta_is_given:
                thetas = _limit_norms(2 * thetas - 1)
            means, rewards = self.noise.draw(np.einsum("tad,td->ta", contexts, thetas), steps)
            yield Block(users=users, contexts=contexts, means=means, rewards=rewards)

    def facts(self) -> dict[str, Any]:
        return {key: value for key, value in self.trajectory.facts().items() if key == "breaks"}

    def _features(self, rows: int) -> Floats:
        shape = (rows, self.task.actions, self.task.features)
        return _limit_norms(self.feature_rng.uniform(-1, 1, shape))


def _limit_norms(vectors: Floats) -> Floats:
    """Scales each vector that is longer than 1 down to norm 1, in place."""
    vectors /= np.sqrt(np.maximum(np.einsum("...d,...d->...", vectors, vectors), 1))[..., None]
    return vectors
