"""Detection-augmented learning (DAL), with LinUCB as its base agent."""

from functools import partial
from typing import Any, ClassVar

from numpy.random import Generator

from bench_baselines import LinUCB
from bench_baselines.parameters import Discount, NotNegative, Positive, spanning
from bench_core import Task, compiled
from bench_linear.base_agents import RIDGES
from bench_wrappers.dal import CONFIDENCES, DAL


@compiled
class DALLinUCB(DAL):
    """`dal` with `linucb` as its base: LinUCB that restarts when a change is detected.

    A small share of the steps are probes, which play a fixed set of actions in turn. With a
    context for each action, that set is only as large as is needed to span all the contexts.
    Likelihood-ratio tests watch the rewards, and an alarm replaces LinUCB with a fresh one. See
    `dal` for the method and its paper.

    Example:
        >>> import numpy as np
        >>> task = Task(actions=2, features=2, horizon=200, per_action=True)
        >>> agent = DALLinUCB(task, np.random.default_rng(0))
        >>> context, restarts = np.eye(2), 0
        >>> for best in [0] * 95 + [1] * 105:
        ...     action = agent.act(0, context)
        ...     agent.learn(0, context, action, float(action == best))
        ...     restarts += bool(agent.restarted(0, action))
        >>> restarts, int(action)
        (1, 1)

    Args:
        probing: α, the share of steps that are probes. With N probed actions, the default after
            k − 1 restarts is √(kN) / (2√T ln²T). Raise it to notice changes in unplayed actions.
        confidence: δ, the level of the tests; by default 1/√T. Raise it for quicker detection, at
            the price of more false alarms.
        noise: σ, the standard deviation of the rewards' noise, for the tests. By default it is
            estimated. Set it if you know it.
        exploration: α, the weight of LinUCB's bonus. Raise it for noisy or large rewards.
        ridge: λ, which shrinks LinUCB's θ towards 0. Raise it if there are many noisy features.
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
