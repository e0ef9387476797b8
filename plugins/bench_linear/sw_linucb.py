import math
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from bench_baselines.parameters import WINDOWS, Count, Discount, NotNegative, Positive
from bench_core import Floats, Task, compiled
from bench_linear.base import (
    EXPLORATION,
    RIDGES,
    ForgettingLinUCB,
    features_of,
    forgetting_rate,
)


@compiled
class SWLinUCB(ForgettingLinUCB):
    """SW-LinUCB: LinUCB on a sliding window.

    Cheung, Simchi-Levi and Zhu, "Learning to Optimize under Non-Stationarity" (2019).

    Args:
        budget: The total distance that θ is expected to move.
        window: τ; by default (dT / budget)^⅔.
        ridge: λ.
        confidence: δ.
        exploration: A factor on β.
    """

    name = "sw-linucb"
    tuning: ClassVar = {"window": WINDOWS, "exploration": EXPLORATION, "ridge": RIDGES}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        budget: Positive = 4.0,
        window: Count | None = None,
        ridge: Positive = 0.1,
        confidence: Discount = 0.01,
        exploration: NotNegative = 1.0,
    ) -> None:
        super().__init__(task, rng, ridge, exploration, squared=False)
        window = window or round(1 / forgetting_rate(task, budget))
        self.level = task.features * math.log((1 + window / ridge) / confidence)
        self.window, self.steps = min(window, task.horizon * task.users), 0
        self.rows = np.zeros((self.window, task.features))
        self.models, self.rewards = np.zeros(self.window, np.int64), np.zeros(self.window)

    def radius(self) -> float:
        return self.level

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        slot = self.steps % self.window
        if self.steps >= self.window:
            self.model.remove(self.models[slot], self.rows[slot], self.rewards[slot])
        self.rows[slot] = features_of(context, action)
        self.models[slot], self.rewards[slot] = self.model_of(action), reward
        self.enter(slot)
        self.steps += 1
        # Each lap starts afresh too, or the subtractions' rounding would pile up.
        if self.model.worn or slot == self.window - 1:
            self.model.clear()
            for each in range(self.window):
                self.enter(each)

    def enter(self, slot: int) -> None:
        self.model.add(self.models[slot], self.rows[slot], self.rewards[slot], 1.0)
