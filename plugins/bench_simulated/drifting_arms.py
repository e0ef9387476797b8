"""The `drifting-arms` environment: a bandit without context, whose means follow a law of drift."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from numpy.random import Generator

from bench_core import Block, Environment, Task
from bench_simulated.arrays import bernoulli
from bench_simulated.drift_laws import Dimension, Law, Redraws, dimension_of
from bench_simulated.parameters import Count
from bench_simulated.reward_noise import Deviation, NoiseShape, Offset, RewardNoise, Scale
from bench_simulated.user_turns import turns


class DriftingArms(Environment):
    """Actions whose means change over time by a law that you choose. There is no context.

    Args:
        drift: How the means change: a table with the key `law` and that law's own keys. The laws
            are "table", "redraws", "jumps", "sines", "walk" and "ar1". By default, all means are
            drawn again about once in 1,000 steps.
        horizon: The number of steps.
        actions: The number of actions. By default it is the length of the law's lists, or 5.
        noise: The distribution of a reward around its mean. "student" is heavy-tailed, with 3
            degrees of freedom, and "lognormal" is skewed.
        deviation: The standard deviation of the noise, unless that is Bernoulli. With a list, the
            segments between changes use its values in turn.
        scale: A factor on the means and the noise. Bernoulli means are then clipped to [0, 1].
        offset: A number that is added to the means after scaling.
    """

    name = "drifting-arms"

    def __init__(
        self,
        rng: Generator,
        *,
        drift: Law | None = None,
        horizon: Count = 10_000,
        actions: Dimension = None,
        noise: Literal["bernoulli"] | NoiseShape = "bernoulli",
        deviation: Deviation = 0.5,
        scale: Scale = 1.0,
        offset: Offset = 0.0,
    ) -> None:
        drift = drift or Redraws()
        self.task = Task(
            actions=dimension_of(drift, actions, 5),
            horizon=horizon,
            rewards="binary" if noise == "bernoulli" else "real",
        )
        drift_rng, self.reward_rng = rng.spawn(2)
        self.trajectory = drift.trajectory(drift_rng, horizon, self.task.actions)
        self.scale, self.offset = scale, offset
        self.noise = None
        if noise != "bernoulli":
            self.noise = RewardNoise(
                self.reward_rng, self.trajectory, noise, deviation, scale, offset
            )

    def blocks(self, size: int) -> Iterator[Block]:
        for users, steps in turns(self.task, size):
            if self.noise:
                means, rewards = self.noise.draw(self.trajectory.at(steps), steps)
            else:
                means = np.clip(self.trajectory.at(steps) * self.scale + self.offset, 0, 1)
                rewards = bernoulli(means, self.reward_rng)
            yield Block(
                users=users, contexts=np.empty((len(users), 0)), means=means, rewards=rewards
            )

    def facts(self) -> dict[str, Any]:
        return self.trajectory.facts()
