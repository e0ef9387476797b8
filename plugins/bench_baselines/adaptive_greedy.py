"""The agent `adaptive-greedy`, for mortal actions: those that are available only for a while."""

from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Gt
from numpy.random import Generator

from bench_baselines.random_choice import best_of, random_action
from bench_core import Agent, Booleans, Floats, Task, compiled


@compiled
class AdaptiveGreedy(Agent):
    """For mortal actions: explores less as its best living action gets better.

    Where actions keep dying and being born, trying each newcomer costs more than it can repay. Let
    p be the highest mean reward among the available actions, and c a parameter. The agent plays
    that best action with probability min(1, c·p), and otherwise a random available action. An
    action with no reward yet has a mean of 0. A late reward counts when it arrives.

    Chakrabarti, Kumar, Radlinski and Upfal, "Mortal Multi-Armed Bandits" (2008).

    Example:
        >>> agent = AdaptiveGreedy(Task(actions=3, horizon=9), np.random.default_rng(0))
        >>> agent.learn(0, np.empty(0), action=2, reward=1.0)
        >>> agent.act(0, np.empty(0), available=np.array([False, True, True]))
        2

    Args:
        greed: c. It stops exploring once it has an action whose mean is 1/c, so raise it where
            even good actions pay rarely.
    """

    name = "adaptive-greedy"
    needs = ("bounded-rewards",)
    tuning: ClassVar = {"greed": {"low": 0.5, "high": 200, "log": True}}

    def __init__(self, task: Task, rng: Generator, *, greed: Annotated[float, Gt(0)] = 1.0) -> None:
        self.rng, self.greed = rng, float(greed)
        self.means = np.zeros((task.users, task.actions))
        self.counts = np.zeros((task.users, task.actions))

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        means = self.means[user]
        best = best_of(means, self.rng, available)
        if self.rng.random() < self.greed * means[best]:
            return best
        return random_action(means.size, self.rng, available)

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        self.counts[user, action] += 1
        self.means[user, action] += (reward - self.means[user, action]) / self.counts[user, action]
