"""Three detectors, each with its paper's tuning."""

import math
from typing import Annotated, ClassVar, Literal

from annotated_types import Ge, MultipleOf
from numpy.random import Generator

from bench_baselines import Index, KLIndex, ThompsonIndex, UCBIndex
from bench_baselines.parameters import (
    CONFIDENCES,
    FORCED_SHARES,
    OPTIMISM,
    Count,
    Discount,
    NotNegative,
    Positive,
    Share,
    spanning,
)
from bench_core import Task, compiled
from bench_switching.detectors import CUSUM, GLR, Monitor
from bench_switching.restarting import Restarting

Policy = Literal["klucb", "ucb", "thompson"]


def _index(policy: Policy, task: Task, rng: Generator, optimism: float) -> Index:
    if policy == "thompson" and task.rewards != "binary":
        raise ValueError('policy = "thompson" needs rewards of 0 or 1')
    if policy == "ucb":
        return UCBIndex(task.actions, rng, 2 * optimism)
    if policy == "klucb":
        return KLIndex(task.actions, rng, optimism)
    return ThompsonIndex(task.actions, rng)


@compiled
class MKLUCB(Restarting):
    """M-klUCB: restarts all actions when the halves of one's window differ.

    Cao, Wen, Kveton and Xie, "Nearly Optimal Adaptive Procedure with Change Detection for
    Piecewise-Stationary Bandit" (2019).

    Args:
        changes: Υ, the number of changes that it is tuned for.
        window: w, an even number.
        threshold: b; by default √(w ln(2KT)).
        exploration: γ, the share of forced steps; by default √(ΥK(2b + 3√w) / (2T)).
        policy: The index policy that it wraps.
        optimism: A factor on the ln t in the index of klucb or ucb.
    """

    name = "m-klucb"
    tuning: ClassVar = {
        "window": [4, 10, 20, 40, 80, 150, 300, 600],
        "threshold": spanning(1, 60),
        "exploration": FORCED_SHARES,
        "optimism": OPTIMISM,
    }

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        changes: Count = 4,
        window: Annotated[int, Ge(2), MultipleOf(2)] = 150,
        threshold: Positive | None = None,
        exploration: Share | None = None,
        policy: Policy = "klucb",
        optimism: Positive = 1.0,
    ) -> None:
        threshold = threshold or math.sqrt(window * math.log(2 * task.actions * task.horizon))
        if exploration is None:
            delay = 2 * threshold + 3 * math.sqrt(window)
            exploration = math.sqrt(changes * task.actions * delay / (2 * task.horizon))
        parts = _index(policy, task, rng, optimism), Monitor(task, window, threshold)
        super().__init__(task, rng, *parts, exploration=exploration, regular=True, restart_all=True)


@compiled
class CUSUMKLUCB(Restarting):
    """CUSUM-klUCB: restarts an action when its rewards drift from their early mean.

    The index is that of `glr-klucb`, whose t is the time since the action's own restart. The paper
    has UCB, and takes for t the number of rewards that all actions still hold. Liu, Lee and Shroff,
    "A Change-Detection based Framework for Piecewise-stationary Multi-Armed Bandit Problem" (2018).

    Args:
        changes: Υ, the number of changes that it is tuned for.
        samples: M, the rewards that set the early mean.
        drift: ε, the least change of interest.
        threshold: h; by default ln(T/Υ).
        exploration: α, the chance of a random action; by default √(Υ ln(T/Υ) / T).
        policy: The index policy that it wraps.
        optimism: A factor on the ln t in the index of klucb or ucb.
    """

    name = "cusum-klucb"
    tuning: ClassVar = {
        "samples": spanning(1, 400),
        "threshold": spanning(0.3, 50),
        "exploration": FORCED_SHARES,
        "optimism": OPTIMISM,
    }

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        changes: Count = 4,
        samples: Count = 150,
        drift: NotNegative = 0.1,
        threshold: Positive | None = None,
        exploration: Share | None = None,
        policy: Policy = "klucb",
        optimism: Positive = 1.0,
    ) -> None:
        rarity = math.log(max(task.horizon / changes, 2))
        if exploration is None:
            exploration = math.sqrt(changes * rarity / task.horizon)
        parts = (
            _index(policy, task, rng, optimism),
            CUSUM(task, samples, drift, threshold or rarity),
        )
        super().__init__(
            task, rng, *parts, exploration=exploration, regular=False, restart_all=False
        )


@compiled
class GLRKLUCB(Restarting):
    """GLR-klUCB: restarts when a likelihood-ratio test finds a split in an action's rewards.

    The threshold is ln(3n^1.5 / δ). Time per step and memory grow in line with the time since a
    restart. Besson and Kaufmann, "The Generalized Likelihood Ratio Test meets klUCB" (2019).

    Args:
        changes: Υ, the number of changes that it is tuned for.
        restart: "local" restarts the action that changed; "global", all of them.
        confidence: δ; by default 1/√(ΥT).
        exploration: α, the share of forced steps; by default 0.05√(Υ ln T / T), and with KΥ for
            Υ if restarts are global.
        stride: It tests at every stride-th reward of an action, and at every stride-th split.
        policy: The index policy that it wraps.
        optimism: A factor on the ln t in the index of klucb or ucb.
    """

    name = "glr-klucb"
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
        restart: Literal["local", "global"] = "local",
        confidence: Discount | None = None,
        exploration: Share | None = None,
        stride: Count = 10,
        policy: Policy = "klucb",
        optimism: Positive = 1.0,
    ) -> None:
        horizon, everything = task.horizon, restart == "global"
        if exploration is None:
            restarts = changes * (task.actions if everything else 1)
            exploration = 0.05 * math.sqrt(restarts * math.log(horizon) / horizon)
        detector = GLR(task, confidence or 1 / math.sqrt(changes * horizon), stride)
        parts = _index(policy, task, rng, optimism), detector
        super().__init__(
            task, rng, *parts, exploration=exploration, regular=True, restart_all=everything
        )
