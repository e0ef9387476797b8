"""UCB1, with plain means or with means that favour recent rewards."""

from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge, Interval
from numpy.random import Generator

from bench_baselines.upper_bounds import Scores, UpperBounds
from bench_core import Agent, Booleans, Floats, Task, compiled


class _UpperBoundsAgent(Agent):
    """The base class of `ucb` and `recency-ucb`, which play the action with the highest UCB1 score.

    The time in the exploration bonus counts the rewards that the user has received.
    """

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
    """UCB1 for each user: plays the action with the highest upper confidence bound.

    The bound is an action's mean reward plus the bonus √(2 ln t / n), where n is its number of
    rewards and t is the user's step. Untried actions come first. It never forgets, so it is slow to
    follow a change. Auer, Cesa-Bianchi and Fischer, "Finite-time Analysis of the Multiarmed Bandit
    Problem" (2002). The COMBINE paper calls it UCBBanditS.

    Under delay, n and t count the rewards received. An action that waits for its first reward is
    retried at growing intervals.

    Example:
        >>> import numpy as np
        >>> from bench_core import Task
        >>> task, rng = Task(actions=2, horizon=400), np.random.default_rng(0)
        >>> agent = UCB(task, rng)
        >>> played = []
        >>> for paying in [1] * 400:  # only action 1 pays
        ...     played.append(agent.act(0, None))
        ...     agent.learn(0, None, played[-1], float(played[-1] == paying))
        >>> played[-100:].count(1)
        99

    Args:
        exploration: The weight of the bonus, α_B in the COMBINE paper. Lower it when rewards vary
            little, and raise it when they span more than 0 to 1.
        scores: "fresh" recomputes every score at each step. "stored" refreshes only the played
            action's score, from 0, which is the literal reading of the COMBINE paper;
            "stored-optimistic" does so from infinity. Change it only to compare readings of that
            paper.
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
    """UCB1 for each user, on means that favour recent rewards.

    An action's mean R starts at 0, and each of its rewards r moves it by R ← R + γ(r − R). The
    counts in the bonus √(2 ln t / n) are not discounted. The COMBINE paper calls it UCBBanditNS.

    Under delay it acts as `ucb` does, and each mean weights its rewards in the order of play.

    Example:
        >>> import numpy as np
        >>> from bench_core import Task
        >>> task, rng = Task(actions=2, horizon=400), np.random.default_rng(0)
        >>> agent = RecencyUCB(task, rng)
        >>> played = []
        >>> for paying in [0] * 200 + [1] * 200:  # the action that pays changes half way
        ...     played.append(agent.act(0, None))
        ...     agent.learn(0, None, played[-1], float(played[-1] == paying))
        >>> played[-100:].count(1)
        100

    Args:
        exploration: The weight of the bonus, α_B in the COMBINE paper. Lower it when rewards vary
            little, and raise it when they span more than 0 to 1.
        forgetting: γ, the weight of a new reward in its mean. Raise it to follow faster changes, at
            the cost of noisier means.
        scores: "fresh" recomputes every score at each step. "stored" refreshes only the played
            action's score, from 0, which is the literal reading of the COMBINE paper;
            "stored-optimistic" does so from infinity. Change it only to compare readings of that
            paper.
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
