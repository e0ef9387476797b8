"""UCB1, with plain means or with means that favour recent rewards."""

from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge, Interval
from numpy.random import Generator

from bench_baselines.upper_bounds import Scores, UpperBounds
from bench_core import Agent, Booleans, Floats, Task, compiled


class _UpperBoundsAgent(Agent):
    """Plays the action that `UpperBounds` scores highest. A user's step counts their rewards."""

    def __init__(self, task: Task, bounds: UpperBounds) -> None:
        self.bounds = bounds
        self.step = np.ones(task.users, np.int64)
        self.decisions_made = 0

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        self.decisions_made += 1
        if available is None:
            return self.bounds.best(user, self.step[user])
        return self.bounds.choose(user, self.step[user], available)

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        self.bounds.learn(user, self.step[user], action, reward, self.decisions_made - age)
        self.step[user] += 1

    def highest_index(self, user: int, context: Floats) -> float:
        weight, highest = self.bounds.weight(self.step[user]), -np.inf
        for arm in self.bounds.arms[user]:
            highest = max(highest, arm["base"] + weight * arm["width"])
        return highest


@compiled
class UCB(_UpperBoundsAgent):
    """UCB1 for each user; UCBBanditS in the COMBINE paper.

    Auer, Cesa-Bianchi and Fischer, "Finite-time Analysis of the Multiarmed Bandit Problem" (2002).

    Args:
        exploration: α_B, the weight of the bonus √(2 ln t / n).
        scores: "fresh" recomputes every score at each step. "stored" refreshes only the played
            action's, from 0 (the literal reading); "stored-optimistic" does so from infinity.
    """

    name = "ucb"
    tuning: ClassVar = {"exploration": {"low": 0.01, "high": 30, "log": True}}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        exploration: Annotated[float, Ge(0)] = 1.0,
        scores: Scores = "fresh",
    ) -> None:
        super().__init__(
            task, UpperBounds(task, rng, exploration=exploration, forgetting=None, scores=scores)
        )


@compiled
class RecencyUCB(_UpperBoundsAgent):
    """UCB1 on means that favour recent rewards; UCBBanditNS in the COMBINE paper.

    A mean starts at 0 and moves by R ← R + γ(r − R). The counts are not discounted.

    Args:
        exploration: α_B, the weight of the bonus √(2 ln t / n).
        forgetting: γ, the weight of a new reward in its mean.
        scores: "fresh" recomputes every score at each step. "stored" refreshes only the played
            action's, from 0 (the literal reading); "stored-optimistic" does so from infinity.
    """

    name = "recency-ucb"
    tuning: ClassVar = {
        "exploration": {"low": 0.01, "high": 10, "log": True},
        "forgetting": {"low": 0.005, "high": 1, "log": True},
    }

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        exploration: Annotated[float, Ge(0)] = 1.0,
        forgetting: Annotated[float, Interval(gt=0, le=1)] = 0.1,
        scores: Scores = "fresh",
    ) -> None:
        bounds = UpperBounds(
            task, rng, exploration=exploration, forgetting=forgetting, scores=scores
        )
        super().__init__(task, bounds)
