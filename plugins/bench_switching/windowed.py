"""Index rules that see only the last steps.

>>> agent = SWThompson(Task(actions=2, horizon=9), np.random.default_rng(0), window=2)
>>> for action in (0, 1, 1):
...     agent.learn(0, None, action, 1.0)
>>> agent.pulls[0].tolist()
[0.0, 2.0]
"""

from typing import ClassVar

import numpy as np
from numpy.random import Generator

from bench_baselines import Index, Indexed, KLIndex, ThompsonIndex, UCBIndex
from bench_baselines.parameters import (
    OPTIMISM,
    WINDOWS,
    Count,
    NotNegative,
    Positive,
    spanning,
    window_for,
)
from bench_core import Floats, Task, compiled


@compiled
class Windowed(Indexed):
    """Only a user's last `window` steps count, and the bonus grows with min(t, window)."""

    needs = ("bounded-rewards",)

    def __init__(self, task: Task, index: Index, window: int) -> None:
        super().__init__(task, index)
        self.window = min(window, task.horizon)
        self.past_rewards = np.zeros((task.users, self.window))
        self.past_actions = np.zeros(self.past_rewards.shape, np.int16)
        self.steps = np.zeros(task.users, np.int64)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        slot = self.steps[user] % self.window
        if self.steps[user] >= self.window:
            oldest = self.past_actions[user, slot]
            self.totals[user, oldest] -= self.past_rewards[user, slot]
            self.pulls[user, oldest] -= 1
        self.past_actions[user, slot], self.past_rewards[user, slot] = action, reward
        self.totals[user, action] += reward
        self.pulls[user, action] += 1
        self.steps[user] += 1
        self.times[user] = min(self.steps[user] + 1, self.window)


@compiled
class SWUCB(Windowed):
    """SW-UCB for each user: UCB on a sliding window, with the bonus √(ξ ln min(t, τ) / n).

    Garivier and Moulines, "On Upper-Confidence Bound Policies for Switching Bandit Problems"
    (2011).

    Args:
        changes: Υ, the number of changes that it is tuned for.
        window: τ; by default 2√(T ln T / Υ).
        exploration: ξ.
    """

    name = "sw-ucb"
    tuning: ClassVar = {"window": WINDOWS, "exploration": spanning(0.002, 4)}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        changes: Count = 4,
        window: Count | None = None,
        exploration: NotNegative = 0.5,
    ) -> None:
        super().__init__(
            task, UCBIndex(task.actions, rng, exploration), window or window_for(task, changes)
        )


@compiled
class SWKLUCB(Windowed):
    """klUCB on a sliding window, for each user: n·kl ≤ c ln min(t, τ).

    Garivier and Moulines's window (2011), as in Besson and Kaufmann, "The Generalized Likelihood
    Ratio Test meets klUCB" (2019).

    Args:
        changes: Υ, the number of changes that it is tuned for.
        window: τ; by default 2√(T ln T / Υ).
        optimism: c.
    """

    name = "sw-klucb"
    tuning: ClassVar = {"window": WINDOWS, "optimism": OPTIMISM}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        changes: Count = 4,
        window: Count | None = None,
        optimism: Positive = 1.0,
    ) -> None:
        index = KLIndex(task.actions, rng, optimism)
        super().__init__(task, index, window or window_for(task, changes))


@compiled
class SWThompson(Windowed):
    """Thompson sampling on a sliding window, for each user.

    The window holds the last τ steps, not each action's last τ pulls. Trovò, Paladino, Restelli
    and Gatti, "Sliding-Window Thompson Sampling for Non-Stationary Settings" (2020).

    Args:
        changes: Υ, the number of changes that it is tuned for.
        window: τ; by default 2√(T ln T / Υ).
    """

    name = "sw-thompson"
    needs = ("binary-rewards",)
    tuning: ClassVar = {"window": WINDOWS}

    def __init__(
        self, task: Task, rng: Generator, *, changes: Count = 4, window: Count | None = None
    ) -> None:
        super().__init__(
            task, ThompsonIndex(task.actions, rng), window or window_for(task, changes)
        )
