"""A river policy and a Vowpal Wabbit model as agents. Both libraries must be installed."""

import numpy as np
from river import bandit, proba
from vowpalwabbit import Workspace

from bench_core import Agent, Task


class RiverThompson(Agent):
    """river's Thompson sampling, a policy for each user."""

    needs = ("binary-rewards",)
    cache_inputs = ()  # river reads nothing, so these runs can be cached

    def __init__(self, task: Task, rng: np.random.Generator) -> None:
        self.arms = list(range(task.actions))
        seeds = rng.integers(2**31, size=task.users).tolist()
        self.policies = [bandit.ThompsonSampling(proba.Beta(), seed=seed) for seed in seeds]

    def act(self, user: int, context: np.ndarray) -> int:
        return self.policies[user].pull(self.arms)

    def learn(self, user: int, context: np.ndarray, action: int, reward: float) -> None:
        self.policies[user].update(action, reward == 1)


class Wabbit(Agent):
    """Vowpal Wabbit's ε-greedy contextual bandit, one model for all users."""

    needs = ("shared-context",)
    cache_inputs = ()

    def __init__(self, task: Task, rng: np.random.Generator, *, epsilon: float = 0.05) -> None:
        self.rng, self.chance = rng, 1.0
        self.model = Workspace(f"--cb_explore {task.actions} --epsilon {epsilon} --quiet")

    def act(self, user: int, context: np.ndarray) -> int:
        chances = np.array(self.model.predict(features(context)))
        action = self.rng.choice(len(chances), p=chances / chances.sum())
        self.chance = chances[action]
        return action

    def learn(self, user: int, context: np.ndarray, action: int, reward: float) -> None:
        # It counts actions from 1, and minimises a cost.
        self.model.learn(f"{action + 1}:{-reward}:{self.chance} {features(context)}")


def features(context: np.ndarray) -> str:
    return "| " + " ".join(f"x{index}:{value}" for index, value in enumerate(context) if value)
