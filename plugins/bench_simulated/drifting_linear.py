from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge
from numpy.random import Generator

from bench_core import Block, Environment, Floats, Integers, Task
from bench_simulated.parameters import Count, check_breaks
from bench_simulated.turns import turns

_PUBLISHED: dict[str, tuple[list[list[float]], list[int]]] = {
    "abrupt": ([[1, 0], [-1, 0], [0, 1], [0, -1]], [1000, 2000, 3000]),
    "slow": ([[1, 0], [0, 1]], [3000]),
}


class DriftingLinear(Environment):
    """Fresh features for each action at each step, and the reward xᵀθ + noise under a moving θ.

    Features are uniform on [−1, 1], scaled down to norm 1 where longer. The defaults are the two
    problems of Russac, Vernade and Cappé, "Weighted Linear Bandits for Non-Stationary
    Environments" (2019).

    Args:
        drift: "abrupt" jumps to the next θ after each break. "slow" turns steadily, and arrives
            at the next θ at each break.
        thetas: The values that θ takes. By default (1,0), (−1,0), (0,1), (0,−1) if abrupt, and
            (1,0), (0,1) if slow.
        breaks: One step for each θ after the first; by default 1000, 2000, 3000, or 3000 if slow.
        horizon: Steps to play.
        actions: How many feature vectors each step offers.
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
        usual_thetas, usual_breaks = _PUBLISHED[drift]
        thetas = usual_thetas if thetas is None else thetas
        if breaks is None:
            self.breaks = np.array(usual_breaks[: len(thetas) - 1], np.int64)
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
        self.offers, self.luck = rng.spawn(2)

    def blocks(self, size: int) -> Iterator[Block]:
        for users, steps in turns(self.task, size):
            contexts = self.offers.uniform(
                -1, 1, (len(users), self.task.actions, self.task.features)
            )
            contexts /= np.sqrt(np.maximum(np.einsum("tad,tad->ta", contexts, contexts), 1))[
                ..., None
            ]
            means = np.einsum("tad,td->ta", contexts, self._theta(steps))
            # An agent sees one action's reward, so one draw serves them all.
            rewards = means + self.luck.normal(0, self.noise, (len(users), 1))
            yield Block(users=users, contexts=contexts, means=means, rewards=rewards)

    def _theta(self, steps: Integers) -> Floats:
        stretch = self.breaks.searchsorted(steps, side="right")
        start: Floats = self.thetas[stretch]
        if not self.slow:
            return start
        end = self.thetas[np.minimum(stretch + 1, len(self.breaks))]
        share = np.interp(steps, [0, *self.breaks], np.arange(len(self.thetas))) - stretch
        lengths = np.linalg.norm(start, axis=1) * np.linalg.norm(end, axis=1)
        angle = np.arccos(np.clip((start * end).sum(axis=1) / np.maximum(lengths, 1e-300), -1, 1))
        # Along the arc; or straight, where the two are in line and no one arc joins them.
        turning = np.sin(angle) > 1e-6
        before, after = (
            np.where(turning, np.sin(part * angle) / np.where(turning, np.sin(angle), 1), part)
            for part in (1 - share, share)
        )
        theta: Floats = before[:, None] * start + after[:, None] * end
        return theta
