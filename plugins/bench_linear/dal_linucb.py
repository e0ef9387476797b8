"""DAL round LinUCB.

Of fixed actions, it probes only as many as span them all:

>>> import numpy as np
>>> task = Task(actions=3, features=3, horizon=9, per_action=True)
>>> agent = DALLinUCB(task, np.random.default_rng(0))
>>> agent.watcher.probe_count(np.array([[1.0, 0, 0], [0, 1, 0], [2, 2, 0]]))
2
"""

from functools import partial
from typing import Any, ClassVar

from numpy.random import Generator

from bench_baselines import LinUCB
from bench_baselines.parameters import Discount, NotNegative, Positive, spanning
from bench_core import Task, compiled
from bench_linear.base import RIDGES
from bench_wrappers.dal import CONFIDENCES, DAL


@compiled
class DALLinUCB(DAL):
    """`dal` round `linucb`.

    Args:
        probing: α, the share of probes; by default √(kN) / (2√T ln²T) after k − 1 restarts.
        confidence: δ of the tests; by default 1/√T.
        noise: σ, for the tests. By default it is learned.
        exploration: LinUCB's α.
        ridge: LinUCB's λ.
    """

    name = "dal-linucb"
    needs = ("context",)
    tuning: ClassVar = {
        "confidence": CONFIDENCES,
        "exploration": spanning(0.01, 10),
        "ridge": RIDGES,
    }

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        probing: Discount | None = None,
        confidence: Positive | None = None,
        noise: Positive | None = None,
        exploration: NotNegative = 1.0,
        ridge: Positive = 1.0,
    ) -> None:
        base: Any = partial(LinUCB, exploration=exploration, ridge=ridge)
        super().__init__(task, rng, base=base, probing=probing, confidence=confidence, noise=noise)
