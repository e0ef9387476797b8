"""Detectors that are told nothing of the changes. They force no step, and restart all actions.

Twenty rewards of 1 and then ten of 0 are a change:

>>> import numpy as np
>>> agent = QCDKLUCB(Task(actions=2, horizon=100), np.random.default_rng(0))
>>> for reward in [1.0] * 20 + [0.0] * 10:
...     agent.learn(0, None, 0, reward)
>>> agent.pulls[0].tolist()
[0.0, 0.0]
"""

import math
from typing import Annotated, ClassVar

from annotated_types import Interval
from numpy.random import Generator

from bench_baselines import Index, KLIndex, ThompsonIndex, UCBIndex
from bench_baselines.parameters import CONFIDENCES, OPTIMISM, Discount, Positive, spanning
from bench_core import Task, compiled
from bench_switching.detectors import GLR, Hoeffding
from bench_switching.restarting import Restarting

Confidence = Annotated[float, Interval(gt=0, lt=1)]

# As in the authors' code, which thins its tests out to save time.
_PERIOD, _QCD_STRIDE, _ADR_STRIDE = 10, 5, 3


class _QCD(Restarting):
    tuning: ClassVar = {"confidence": CONFIDENCES, "optimism": OPTIMISM}

    def __init__(self, task: Task, rng: Generator, index: Index, confidence: float | None) -> None:
        confidence = confidence or 1 / math.sqrt(task.horizon)
        detector = GLR(task, 3 / 4 * confidence, _QCD_STRIDE, _PERIOD)
        super().__init__(task, rng, index, detector, exploration=0, regular=True, restart_all=True)


@compiled
class QCDKLUCB(_QCD):
    """QCD+ with klUCB: a likelihood-ratio test, global restarts and no forced steps.

    The threshold is ln(4n^1.5 / δ), tested at every 10th reward of an action. Gerogiannis, Huang
    and Veeravalli, "Is Prior-Free Black-Box Non-Stationary Reinforcement Learning Feasible?"
    (2025).

    Args:
        confidence: δ; by default 1/√T.
        optimism: A factor on the ln t in the index.
    """

    name = "qcd-klucb"

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        confidence: Discount | None = None,
        optimism: Positive = 1.0,
    ) -> None:
        super().__init__(task, rng, KLIndex(task.actions, rng, optimism), confidence)


@compiled
class QCDUCB(_QCD):
    """QCD+ with UCB1's index. All else is as in `qcd-klucb`.

    Args:
        confidence: δ; by default 1/√T.
        optimism: A factor on the ln t in the index.
    """

    name = "qcd-ucb"

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        confidence: Discount | None = None,
        optimism: Positive = 1.0,
    ) -> None:
        super().__init__(task, rng, UCBIndex(task.actions, rng, 2 * optimism), confidence)


class _ADR(Restarting):
    def __init__(self, task: Task, rng: Generator, index: Index, confidence: float) -> None:
        detector = Hoeffding(task, confidence, _ADR_STRIDE, _PERIOD)
        super().__init__(task, rng, index, detector, exploration=0, regular=True, restart_all=True)


@compiled
class ADRThompson(_ADR):
    """ADR-TS: Thompson sampling that restarts when ADWIN's test finds a split.

    A split is found if |m₁ − m₂| > √(ln(1/δ)/2n₁) + √(ln(1/δ)/2n₂), tested at every 10th reward
    of an action. As in the authors' experiments, there are no monitoring pulls. Komiyama, Fouché
    and Honda, "Finite-time Analysis of Globally Nonstationary Multi-Armed Bandits" (2024).

    Args:
        confidence: δ.
    """

    name = "adr-thompson"
    needs = ("binary-rewards",)
    tuning: ClassVar = {"confidence": spanning(0.00001, 0.9)}

    def __init__(self, task: Task, rng: Generator, *, confidence: Confidence = 0.001) -> None:
        super().__init__(task, rng, ThompsonIndex(task.actions, rng), confidence)


@compiled
class ADRKLUCB(_ADR):
    """ADR with klUCB's index. All else is as in `adr-thompson`.

    Args:
        confidence: δ.
        optimism: A factor on the ln t in the index.
    """

    name = "adr-klucb"
    tuning: ClassVar = ADRThompson.tuning | {"optimism": OPTIMISM}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        confidence: Confidence = 0.001,
        optimism: Positive = 1.0,
    ) -> None:
        super().__init__(task, rng, KLIndex(task.actions, rng, optimism), confidence)
