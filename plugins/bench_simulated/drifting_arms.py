from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from numpy.random import Generator

from bench_core import Block, Environment, Task
from bench_simulated.arrays import bernoulli
from bench_simulated.drift_laws import Dimension, Law, Redraws, dimension_of
from bench_simulated.parameters import Count
from bench_simulated.reward_noise import Deviation, NoiseShape, Offset, RewardNoise, Scale
from bench_simulated.turns import turns


class DriftingArms(Environment):
    """Actions whose means follow a law of drift, with a noise and a rescaling. It has no context.

    Args:
        drift: A table with a `law` and its keys: "table", "redraws", "jumps", "sines", "walk" or
            "ar1". By default, all means are drawn afresh once in 1,000 steps.
        horizon: Steps to play.
        actions: How many there are; by default as many as the law lists, or 5.
        noise: "student" has 3 degrees of freedom, and "lognormal" is skewed.
        deviation: Of noise that is not Bernoulli. A list gives the stretches theirs, in turn.
        scale: Multiplies the means and the noise. Bernoulli means are then clipped to [0, 1].
        offset: Is added to the means after that.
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
        moves, self.luck = rng.spawn(2)
        self.trajectory = drift.trajectory(moves, horizon, self.task.actions)
        self.scale, self.offset, self.noise = scale, offset, None
        if noise != "bernoulli":
            self.noise = RewardNoise(self.luck, self.trajectory, noise, deviation, scale, offset)

    def blocks(self, size: int) -> Iterator[Block]:
        for users, steps in turns(self.task, size):
            if self.noise:
                means, rewards = self.noise.draw(self.trajectory.at(steps), steps)
            else:
                means = np.clip(self.trajectory.at(steps) * self.scale + self.offset, 0, 1)
                rewards = bernoulli(means, self.luck)
            yield Block(
                users=users, contexts=np.empty((len(users), 0)), means=means, rewards=rewards
            )

    def facts(self) -> dict[str, Any]:
        return self.trajectory.facts()
