import math
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from bench_baselines import draw
from bench_baselines.parameters import Count, Discount, Share, spanning
from bench_core import Agent, Floats, Task, compiled


@compiled
class Exp3S(Agent):
    """Exp3.S for each user: exponential weights that share a little at every step.

    Auer, Cesa-Bianchi, Freund and Schapire, "The Nonstochastic Multiarmed Bandit Problem" (2002).

    Args:
        changes: Υ, the number of changes that it is tuned for.
        exploration: γ; by default min(1, √(K(Υ ln(KT) + e) / ((e − 1)T))).
        sharing: α; by default 1/T.
    """

    name = "exp3s"
    needs = ("bounded-rewards",)
    tuning: ClassVar = {"exploration": spanning(0.005, 1), "sharing": spanning(1e-7, 0.1)}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        changes: Count = 4,
        exploration: Discount | None = None,
        sharing: Share | None = None,
    ) -> None:
        actions, horizon = task.actions, task.horizon
        hardness = actions * (changes * math.log(actions * horizon) + math.e)
        self.rng, self.actions = rng, actions
        self.exploration = exploration or min(1.0, math.sqrt(hardness / ((math.e - 1) * horizon)))
        self.gift = math.e * (1 / horizon if sharing is None else sharing) / actions
        self.weights = np.full((task.users, actions), 1 / actions)  # each row sums to 1
        self.chances = np.zeros(actions)

    def chance(self, user: int, action: int) -> float:
        uniform = self.exploration / self.actions
        return float((1 - self.exploration) * self.weights[user, action] + uniform)

    def act(self, user: int, context: Floats) -> int:
        for action in range(self.actions):
            self.chances[action] = self.chance(user, action)
        return draw(self.chances, self.rng)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        estimate, weights = reward / self.chance(user, action), self.weights[user]
        weights[action] *= math.exp(self.exploration * estimate / self.actions)
        total = 0.0
        for each in range(self.actions):
            weights[each] += self.gift
            total += weights[each]
        for each in range(self.actions):
            weights[each] /= total
