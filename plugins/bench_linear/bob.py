"""Bandit over bandit (BOB), which learns the window of SW-LinUCB."""

import math
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from bench_baselines.parameters import Count, NotNegative, Positive
from bench_core import Agent, Booleans, Floats, Task, compiled
from bench_linear.base_agents import EXPLORATION, RIDGES, default_exploration, model_count
from bench_linear.late_reward_clock import Epochs, RewardClock
from bench_linear.sw_linucb import SWLinUCB, longest_default_window
from bench_switching.rexp3 import exp3


@compiled
class BOB(Agent):
    """BOB: `sw-linucb`, with its window chosen by Exp3 for each block of H steps.

    The agent need not be told how fast the problem drifts. For each block, Exp3 draws one of the
    windows ⌊H^(j/D)⌋, for j from 0 to D = ⌈ln H⌉. A fresh SW-LinUCB plays the block with that
    window, and the block's total reward goes to Exp3. At usual horizons there are few blocks, so
    Exp3 stays near uniform.

    With late rewards, a block lasts until H of its own rewards have arrived and SW-LinUCB has had H
    steps to use them. Exp3 credits a window only with rewards that were played with it.

    Cheung, Simchi-Levi and Zhu, "Hedging the Drift: Learning to Optimize under Non-Stationarity"
    (2022).

    Example:
        >>> task = Task(actions=2, features=2, horizon=30_000, rewards="real", per_action=True)
        >>> agent = BOB(task, np.random.default_rng(0))
        >>> agent.windows.tolist(), round(agent.exp3.exploration, 3)
        ([1, 2, 7, 18, 49, 130, 346], 0.302)

    Args:
        shortest: The shortest window, from which the others rise geometrically. The paper's is 1.
            Raise it so that no blocks are spent on windows too short to learn from.
        block: H; by default ⌊d√T⌋. With a shared context, the default is multiplied by the number
            of actions. It is also the longest window, so raise it for slow drift.
        ridge: λ, which shrinks θ towards 0. Raise it if there are many noisy features, and lower
            it if the features are much smaller than 1.
        noise: σ, the standard deviation of the rewards' noise. It scales a block's reward into
            the range from 0 to 1 for Exp3. Set it if you know it.
        exploration: A factor on β. By default it is 1 for real rewards, and for bounded rewards
            it is the factor that brings β to ½. Lower it if the agent explores too much.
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
        block = min(block or tuned, steps)
        self.block = block
        shortest, count = min(shortest, block), 1 + math.ceil(math.log(block))
        # Without the 1e-9, rounding could turn a whole number into the one below it.
        self.windows = (np.geomspace(shortest, block, count) + 1e-9).astype(np.int64)
        self.windows = np.minimum(self.windows, longest_default_window(task))
        self.exp3 = exp3(Task(actions=count, horizon=math.ceil(steps / block)), rng)
        self.reward_range = 2 * block + 4 * noise * math.sqrt(
            block * math.log(steps / math.sqrt(block))
        )
        radius = task.features * math.log((1 + block / ridge) * steps)
        default = default_exploration(task, ridge, radius)
        self.exploration = default if exploration is None else float(exploration)
        self.clock, self.blocks = RewardClock(task), Epochs(block)
        self.choice, self.block_reward, self.between_blocks = 0, 0.0, True
        self.decisions_before_block = 0
        self.base = SWLinUCB(task, rng, window=1)

    def start_block(self, context: Floats) -> None:
        """Let Exp3 draw a window, and start a fresh SW-LinUCB with it."""
        self.choice = self.exp3.act(0, context)
        self.base = SWLinUCB(
            self.task,
            self.rng,
            window=self.windows[self.choice],
            ridge=self.ridge,
            confidence=self.confidence,
            exploration=self.exploration,
        )
        self.block_reward, self.between_blocks = 0.0, False
        self.decisions_before_block = self.clock.decisions

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        if self.between_blocks:
            self.start_block(context)
        self.clock.count_decision()
        return self.base.act(user, context, available)

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        if self.between_blocks:
            self.start_block(context)
        decision = self.clock.count_reward(age)
        if decision <= self.blocks.last_end:
            return
        self.base.learn(user, context, action, reward, age)
        if decision <= self.decisions_before_block:  # it was played with the previous window
            return
        self.block_reward += reward
        if self.blocks.count_reward(self.clock.decisions):
            total = self.block_reward * (self.block / self.blocks.rewards)  # scaled to H rewards
            gain = min(max(0.5 + total / self.reward_range, 0.0), 1.0)
            self.exp3.learn(0, context, self.choice, gain)
            self.blocks.end_at(self.clock.newest)
            self.between_blocks = True
