"""SW-LinUCB, which keeps only a sliding window of rewards."""

import math
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from bench_baselines.parameters import WINDOWS, Count, Discount, NotNegative, Positive
from bench_core import Floats, Task, compiled
from bench_linear.base_agents import (
    EXPLORATION,
    RIDGES,
    ForgettingLinUCB,
    features_of,
    forgetting_rate,
)
from bench_linear.late_reward_clock import NO_SLOT, WindowSlots

_WINDOW_NUMBERS = 2**25  # 256 MB. Without this limit, a huge horizon would ask for gigabytes.


def longest_default_window(task: Task) -> int:
    """Return the longest window that `sw-linucb` may choose by default, so that it fits in
    memory."""
    return _WINDOW_NUMBERS // (task.features + 4)  # a slot holds the features and 4 more numbers


@compiled
class SWLinUCB(ForgettingLinUCB):
    """SW-LinUCB: LinUCB on a sliding window.

    The regression holds only the last τ rewards, so a change is fully learned after τ steps. An
    action's score is xᵀθ̂ + β√(xᵀV⁻¹x), with β = √λ + √(d ln((1 + τ/λ) / δ)).

    With late rewards, the window holds the τ rewards that were played last among those that have
    arrived. While rewards are pending, the widths count each action from the time of its play.

    Cheung, Simchi-Levi and Zhu, "Learning to Optimize under Non-Stationarity" (2019).

    Example:
        The better of two actions changes after 50 steps, and the agent follows.

        >>> task = Task(actions=2, features=2, horizon=100, per_action=True)
        >>> agent = SWLinUCB(task, np.random.default_rng(0), window=20, exploration=0.1)
        >>> context, right = np.eye(2), []
        >>> for best in [0] * 50 + [1] * 50:
        ...     action = agent.act(0, context)
        ...     agent.learn(0, context, action, float(action == best))
        ...     right.append(action == best)
        >>> sum(right[-20:]) >= 15
        True

    Args:
        budget: The total distance that θ is expected to move. It only sets the default
            window. Raise it for faster drift.
        window: τ; by default (dT / budget)^⅔, or as much of that as fits in 256 MB. Shorten it for
            faster drift, and lengthen it for noisier rewards.
        ridge: λ, which shrinks θ towards 0. Raise it if there are many noisy features, and lower
            it if the features are much smaller than 1.
        confidence: δ, the probability that the confidence bounds fail. A smaller δ widens them a
            little. It seldom needs changing.
        exploration: A factor on β. The paper's β is cautious, so values of 0.03 to 0.3 often do
            better.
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
        window = window or min(
            round(1 / forgetting_rate(task, budget)), longest_default_window(task)
        )
        self.fixed_radius = task.features * math.log((1 + window / ridge) / confidence)
        self.window, self.steps = min(window, task.horizon * task.users), 0
        self.play_discount = 1 - 1 / self.window
        self.rows = np.zeros((self.window, task.features))
        self.models, self.rewards = np.zeros(self.window, np.int64), np.zeros(self.window)
        self.slots = WindowSlots(self.window if task.late else 0)

    def radius(self) -> float:
        return self.fixed_radius

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        decision, position = self.clock.count_reward(age), self.steps % self.window
        # Prompt rewards come in order, so they simply take the slots in turn.
        slot = self.slots.replace_oldest(decision) if self.clock.late else position
        if slot == NO_SLOT:
            return
        if self.steps >= self.window:
            self.model.remove(self.models[slot], self.rows[slot], self.rewards[slot])
        self.rows[slot] = features_of(context, action)
        self.models[slot], self.rewards[slot] = self.model_of(action), reward
        self.enter(slot)
        self.steps += 1
        # The sums are also rebuilt once in each window, or rounding errors would pile up.
        if self.model.worn or position == self.window - 1:
            self.model.clear()
            for each in range(self.window):
                self.enter(each)

    def enter(self, slot: int) -> None:
        """Add the row that is stored in this slot of the window to the regression."""
        self.model.add(self.models[slot], self.rows[slot], self.rewards[slot], 1.0)
