"""The `drifting-linear` environment: a linear bandit whose θ passes through given values."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge
from numpy.random import Generator

from bench_core import Block, Environment, Floats, Integers, Task
from bench_simulated.parameters import Count, check_breaks
from bench_simulated.user_turns import turns

# The values of θ and the change points of the two published problems.
_PUBLISHED: dict[str, tuple[list[list[float]], list[int]]] = {
    "abrupt": ([[1, 0], [-1, 0], [0, 1], [0, -1]], [1000, 2000, 3000]),
    "slow": ([[1, 0], [0, 1]], [3000]),
}


class DriftingLinear(Environment):
    """A linear bandit whose reward is xᵀθ + noise, where θ jumps or turns between given values.

    Each action gets a new feature vector x at each step. The features are uniform on [−1, 1], and a
    vector that is longer than 1 is scaled to norm 1. The defaults are the two problems of Russac,
    Vernade and Cappé, "Weighted Linear Bandits for Non-Stationary Environments" (2019).

    Args:
        drift: With "abrupt", θ jumps to its next value at each break. With "slow", θ turns
            steadily, and reaches its next value at each break.
        thetas: The values that θ takes. The default is (1,0), (−1,0), (0,1), (0,−1) for abrupt
            drift, and (1,0), (0,1) for slow drift.
        breaks: The step at which θ reaches each value after the first. The default is 1000, 2000,
            3000 for abrupt drift, and 3000 for slow drift.
        horizon: The number of steps.
        actions: The number of feature vectors to choose from at each step.
        noise: The standard deviation of a reward.
    """

    name = "drifting-linear"

    def __init__(
        self,
        rng: Generator,
        *,
        drift: Literal["abrupt", "slow"] = "abrupt",
        thetas: list[list[float]] | None = None,
        breaks: list[Count] | None = None,
        horizon: Count = 6000,
        actions: Count = 50,
        noise: Annotated[float, Ge(0)] = 1.0,
    ) -> None:
        default_thetas, default_breaks = _PUBLISHED[drift]
        thetas = default_thetas if thetas is None else thetas
        if breaks is None:
            self.breaks = np.array(default_breaks[: len(thetas) - 1], np.int64)
        else:
            self.breaks = check_breaks(breaks, horizon + 1)
        if len(thetas) != len(self.breaks) + 1 or len(set(map(len, thetas))) > 1 or not thetas[0]:
            raise ValueError("thetas: needs rows of one length, one more than there are breaks")
        self.thetas, self.slow, self.noise = np.array(thetas, float), drift == "slow", noise
        self.task = Task(
            actions=actions,
            features=len(thetas[0]),
            horizon=horizon,
            rewards="real",
            per_action=True,
        )
        self.feature_rng, self.reward_rng = rng.spawn(2)

    def blocks(self, size: int) -> Iterator[Block]:
        for users, steps in turns(self.task, size):
            contexts = self.feature_rng.uniform(
                -1, 1, (len(users), self.task.actions, self.task.features)
            )
            squared_norms = np.einsum("tad,tad->ta", contexts, contexts)
            contexts /= np.sqrt(np.maximum(squared_norms, 1))[..., None]
            means = np.einsum("tad,td->ta", contexts, self._theta(steps))
            # An agent sees one action's reward, so one draw serves them all.
            rewards = means + self.reward_rng.normal(0, self.noise, (len(users), 1))
            yield Block(users=users, contexts=contexts, means=means, rewards=rewards)

    def _theta(self, steps: Integers) -> Floats:
        """Returns θ at each of these steps, with one row for each step."""
        segment = self.breaks.searchsorted(steps, side="right")
        start: Floats = self.thetas[segment]
        if not self.slow:
            return start
        end = self.thetas[np.minimum(segment + 1, len(self.breaks))]
        progress = np.interp(steps, [0, *self.breaks], np.arange(len(self.thetas))) - segment
        return _slerp(start, end, progress)


def _slerp(start: Floats, end: Floats, progress: Floats) -> Floats:
    """Spherical linear interpolation from each row of `start` to the same row of `end`.

    If the two vectors are parallel, no single arc joins them, and the path is a straight line.
    """
    lengths = np.linalg.norm(start, axis=1) * np.linalg.norm(end, axis=1)
    angle = np.arccos(np.clip((start * end).sum(axis=1) / np.maximum(lengths, 1e-300), -1, 1))
    on_arc = np.sin(angle) > 1e-6
    divisor = np.where(on_arc, np.sin(angle), 1)
    start_weight = np.where(on_arc, np.sin((1 - progress) * angle) / divisor, 1 - progress)
    end_weight = np.where(on_arc, np.sin(progress * angle) / divisor, progress)
    return start_weight[:, None] * start + end_weight[:, None] * end
