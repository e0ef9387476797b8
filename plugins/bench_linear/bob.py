"""Bandit over bandit: Exp3 picks the window of a fresh SW-LinUCB for each block.

>>> task = Task(actions=2, features=2, horizon=30_000, rewards="real", per_action=True)
>>> agent = BOB(task, np.random.default_rng(0))
>>> agent.windows.tolist(), round(agent.exp3.exploration, 3)
([1, 2, 7, 18, 49, 130, 346], 0.302)
"""

import math
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from bench_baselines.parameters import Count, NotNegative, Positive
from bench_core import Agent, Floats, Task, compiled
from bench_linear.base import EXPLORATION, RIDGES, default_exploration, model_count
from bench_linear.sw_linucb import SWLinUCB
from bench_switching.rexp3 import exp3


@compiled
class BOB(Agent):
    """BOB: `sw-linucb`, with its window chosen by Exp3 for each block of H steps.

    The windows are ⌊H^(j/D)⌋ for j up to D = ⌈ln H⌉. There are few blocks, so Exp3 stays near
    uniform. Cheung, Simchi-Levi and Zhu, "Hedging the Drift: Learning to Optimize under
    Non-Stationarity" (2022).

    Args:
        shortest: The shortest window. The paper's is 1; with another, the rest rise from it.
        block: H; by default ⌊d√T⌋, and with a shared context that times the actions.
        ridge: λ.
        noise: σ, which scales a block's reward for Exp3.
        exploration: A factor on β; by default 1, or for bounded rewards what brings β to ½.
    """

    name = "bob"
    needs = ("context",)
    tuning: ClassVar = {
        "shortest": [1, 3, 10, 30, 100, 300, 1000],
        "exploration": EXPLORATION,
        "ridge": RIDGES,
    }

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        shortest: Count = 1,
        block: Count | None = None,
        ridge: Positive = 0.1,
        noise: NotNegative = 1.0,
        exploration: NotNegative | None = None,
    ) -> None:
        steps = task.horizon * task.users
        self.task, self.rng, self.ridge, self.confidence = task, rng, float(ridge), 1 / steps
        tuned = int(model_count(task) * task.features * math.sqrt(steps))
        self.block = block = min(block or tuned, steps)
        shortest, count = min(shortest, block), 1 + math.ceil(math.log(block))
        self.windows = (np.geomspace(shortest, block, count) + 1e-9).astype(np.int64)
        self.exp3 = exp3(Task(actions=count, horizon=math.ceil(steps / block)), rng)
        self.span = 2 * block + 4 * noise * math.sqrt(block * math.log(steps / math.sqrt(block)))
        radius = task.features * math.log((1 + block / ridge) * steps)
        usual = default_exploration(task, ridge, radius)
        self.exploration = usual if exploration is None else float(exploration)
        self.choice, self.steps, self.total = 0, 0, 0.0
        self.base = SWLinUCB(task, rng, window=1)

    def act(self, user: int, context: Floats) -> int:
        if self.steps == 0:
            self.choice = self.exp3.act(0, context)
            self.base = SWLinUCB(
                self.task,
                self.rng,
                window=self.windows[self.choice],
                ridge=self.ridge,
                confidence=self.confidence,
                exploration=self.exploration,
            )
        return self.base.act(user, context)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        self.base.learn(user, context, action, reward)
        self.steps, self.total = self.steps + 1, self.total + reward
        if self.steps == self.block:
            gain = min(max(0.5 + self.total / self.span, 0.0), 1.0)
            self.exp3.learn(0, context, self.choice, gain)
            self.steps, self.total = 0, 0.0
