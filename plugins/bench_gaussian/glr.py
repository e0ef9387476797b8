"""The generalized likelihood ratio (GLR) test for Gaussian rewards, and an agent that uses it."""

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
from bench_gaussian.noise_estimator import PooledDifferenceNoise
from bench_gaussian.ucb import GaussianUCBIndex
from bench_switching import Restarting
from bench_switching.detectors import Splits


@compiled
class GaussianGLRTest(Splits):
    """Detects a change in the mean of an action's n rewards, given their noise σ.

    A split into n₁ rewards of mean m₁ and n₂ of mean m₂ scores n₁n₂(m₁ − m₂)² / (2nσ²). The alarm
    is raised when a score reaches ln(3n^1.5 / confidence).

    At σ = ½, ten 0s and then ten 1s score 10, which is enough from a confidence of 0.0122 up:

    >>> task = Task(actions=1, horizon=20)
    >>> for confidence in (0.012, 0.0125):
    ...     test = GaussianGLRTest(task, PooledDifferenceNoise(task, 0.5), confidence, 10)
    ...     print([test.alarm(0, 0, n, float(n > 10)) for n in range(1, 21)][-1])
    False
    True
    """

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
    """`gaussian-ucb` that restarts when a likelihood-ratio test detects a change.

    It is `glr-klucb` for real-valued rewards. The test looks for a point in an action's rewards
    with different means before and after it. The estimate of σ is kept across restarts. Time per
    step and memory grow in line with the time since a restart.

    This form is ours, after Besson and Kaufmann, "The Generalized Likelihood Ratio Test meets
    klUCB" (2019).

    Example:
        >>> import numpy as np
        >>> rng, played = np.random.default_rng(0), []
        >>> agent = GaussianGLR(Task(actions=2, horizon=400, rewards="real"), rng)
        >>> for means in [(5010, 5000)] * 200 + [(4990, 5000)] * 200:
        ...     played.append(action := agent.act(0, None))
        ...     agent.learn(0, None, action, rng.normal(means[action], 5))
        >>> played[100:200].count(0) > 80, played[300:].count(1) > 80
        (True, True)

    Args:
        changes: Υ, the number of changes that you expect. It only sets the default confidence.
        restart: "local" restarts only the action that changed, and "global" all actions. Choose
            "local" if the actions change at different times.
        confidence: δ, the test's false alarm level; by default 1/√(ΥT). Raise it to detect changes
            sooner, at the price of more false alarms.
        exploration: The share of steps on which all actions are played in turn. Raise it if a
            neglected action may become the best.
        stride: It tests at every stride-th reward of an action, and at every stride-th split.
            Lower it to detect sooner, and raise it to save time.
        noise: σ, the standard deviation of a reward. By default it is learned, and outliers are
            clipped. Give it if you know it, which also saves the opening rounds.
        optimism: A factor on the ln t in the index. Lower it to exploit sooner.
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
        test = GaussianGLRTest(task, index.noise, confidence, stride)
        restart_all = restart == "global"
        policy = Restarting(
            task, rng, index, test, exploration=exploration, regular=True, restart_all=restart_all
        )
        super().__init__(task, rng, index.noise, policy)

    def restarted(self, user: int, action: int) -> bool:
        if self.handed_over or self.outliers.in_opening(user):
            return False
        return bool(self.policy.restarted(user, action))
