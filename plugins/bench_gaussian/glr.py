"""The likelihood-ratio test for Gaussian rewards, and the agent that restarts by it.

At σ = ½, ten 0s and then ten 1s score 10. That passes ln(3 · 20^1.5 / δ) from δ = 0.0122 up:

>>> task = Task(actions=1, horizon=20)
>>> for confidence in (0.012, 0.0125):
...     test = GaussianGLRTest(task, PooledDifferenceNoise(task, 0.5), confidence, 10)
...     print([test.alarm(0, 0, n, float(n > 10)) for n in range(1, 21)][-1])
False
True
"""

import math
from typing import ClassVar, Literal

from numpy.random import Generator

from bench_baselines.parameters import (
    CONFIDENCES,
    FORCED_SHARES,
    OPTIMISM,
    Count,
    Discount,
    Positive,
    Share,
)
from bench_core import Task, compiled
from bench_gaussian.base_agent import GaussianAgent
from bench_gaussian.noise import PooledDifferenceNoise
from bench_gaussian.ucb import GaussianUCBIndex
from bench_switching import Restarting
from bench_switching.detectors import Splits


@compiled
class GaussianGLRTest(Splits):
    """A split scores n₁n₂(m₁ − m₂)² / (2nσ²), against the threshold ln(3n^1.5 / confidence)."""

    def __init__(
        self,
        task: Task,
        noise: PooledDifferenceNoise,
        confidence: float,
        stride: int,
        period: int = 0,
    ) -> None:
        super().__init__(task, stride, period or stride)
        self.noise, self.level = noise, math.log(3 / confidence)

    def least(self, count: int, mean: float) -> float:
        return 2 * self.noise.scale**2 * (self.level + 1.5 * math.log(count))


@compiled
class GaussianGLR(GaussianAgent):
    """`glr-klucb` for Gaussian rewards, with `gaussian-ucb`'s index. It keeps σ across restarts.

    This form is ours, after Besson and Kaufmann, "The Generalized Likelihood Ratio Test meets
    klUCB" (2019). Time per step and memory grow in line with the time since a restart.

    Args:
        changes: Υ, the number of changes that it is tuned for.
        restart: "local" restarts the action that changed; "global", all of them.
        confidence: δ; by default 1/√(ΥT).
        exploration: The share of forced steps.
        stride: It tests at every stride-th reward of an action, and at every stride-th split.
        noise: σ. By default it is learned, and outliers are clipped.
        optimism: A factor on the ln t in the index.
    """

    name = "gaussian-glr"
    tuning: ClassVar = {
        "restart": ["local", "global"],
        "confidence": CONFIDENCES,
        "exploration": FORCED_SHARES,
        "optimism": OPTIMISM,
    }

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        changes: Count = 4,
        restart: Literal["local", "global"] = "global",
        confidence: Discount | None = None,
        exploration: Share = 0.0,
        stride: Count = 10,
        noise: Positive | None = None,
        optimism: Positive = 1.0,
    ) -> None:
        index = GaussianUCBIndex(task, rng, PooledDifferenceNoise(task, noise), math.sqrt(optimism))
        confidence = confidence or 1 / math.sqrt(changes * task.horizon)
        test, everything = (
            GaussianGLRTest(task, index.noise, confidence, stride),
            restart == "global",
        )
        policy = Restarting(
            task, rng, index, test, exploration=exploration, regular=True, restart_all=everything
        )
        super().__init__(task, rng, index.noise, policy)

    def restarted(self, user: int, action: int) -> bool:
        if self.handed_over or self.outliers.in_opening(user):
            return False
        return bool(self.policy.restarted(user, action))  # type: ignore[attr-defined]
