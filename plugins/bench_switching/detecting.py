"""Index policies that restart when a change detector raises an alarm, tuned as in their papers."""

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
    """Build the index rule that a `policy` parameter names."""
    if policy == "thompson" and task.rewards != "binary":
        raise ValueError('policy = "thompson" needs rewards of 0 or 1')
    if policy == "ucb":
        return UCBIndex(task.actions, rng, 2 * optimism)
    if policy == "klucb":
        return KLIndex(task.actions, rng, optimism)
    return ThompsonIndex(task.actions, rng)


@compiled
class MKLUCB(Restarting):
    """M-klUCB: restarts all actions when the two halves of an action's window differ.

    It runs kl-UCB for each user, and compares the sums of the older and the newer half of each
    action's last w rewards. A share of the steps goes to all actions in turn, so that a change in a
    neglected action is seen too. Cao, Wen, Kveton and Xie, "Nearly Optimal Adaptive Procedure with
    Change Detection for Piecewise-Stationary Bandit" (2019).

    Under delay, the test sees rewards as they arrive, and those played before a restart are
    dropped.

    Example:
        >>> import numpy as np
        >>> from bench_core import Task
        >>> task, rng = Task(actions=2, horizon=400), np.random.default_rng(0)
        >>> agent = MKLUCB(task, rng, window=20, threshold=5, exploration=0.1)
        >>> played = []
        >>> for paying in [0] * 200 + [1] * 200:  # the action that pays changes half way
        ...     played.append(agent.act(0, None))
        ...     agent.learn(0, None, played[-1], float(played[-1] == paying))
        >>> played[-100:].count(1)
        95

    Args:
        changes: Υ, the number of changes to expect in the horizon T. It sets only the defaults
            below. Raise it for a problem that changes more often.
        window: w, an even number. A longer window finds smaller changes, and finds them later.
        threshold: b, the difference of the sums that is an alarm; by default √(w ln(2KT)), for K
            actions. Lower it for earlier alarms, and more false ones.
        exploration: γ, the share of forced steps; by default √(ΥK(2b + 3√w) / (2T)). That is large
            in short runs, so lower it there.
        policy: The index policy that it restarts. "thompson" needs rewards of 0 or 1, and ignores
            `optimism`.
        optimism: A factor on the ln t in the index. Lower it to explore less, which often pays in
            short runs.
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
            detection_delay = 2 * threshold + 3 * math.sqrt(window)
            exploration = math.sqrt(changes * task.actions * detection_delay / (2 * task.horizon))
        index, detector = _index(policy, task, rng, optimism), Monitor(task, window, threshold)
        super().__init__(
            task, rng, index, detector, exploration=exploration, regular=True, restart_all=True
        )


@compiled
class CUSUMKLUCB(Restarting):
    """CUSUM-klUCB: restarts an action when its rewards drift away from their early mean.

    It runs kl-UCB for each user, with a two-sided CUSUM test on each action's rewards, and now and
    then a random action. Liu, Lee and Shroff, "A Change-Detection based Framework for
    Piecewise-stationary Multi-Armed Bandit Problem" (2018). In the exploration bonus, which grows
    with ln t, our t is the number of steps since the action's own restart. The paper uses UCB's
    index, and its t is the sum over actions of their rewards since their restarts.

    Under delay, the test sees rewards as they arrive, and those played before a restart are
    dropped.

    Example:
        >>> import numpy as np
        >>> from bench_core import Task
        >>> task, rng = Task(actions=2, horizon=400), np.random.default_rng(0)
        >>> agent = CUSUMKLUCB(task, rng, samples=20, exploration=0.05)
        >>> played = []
        >>> for paying in [0] * 200 + [1] * 200:  # the action that pays changes half way
        ...     played.append(agent.act(0, None))
        ...     agent.learn(0, None, played[-1], float(played[-1] == paying))
        >>> played[-100:].count(1)
        97

    Args:
        changes: Υ, the number of changes to expect in the horizon T. It sets only the defaults
            below. Raise it for a problem that changes more often.
        samples: M, the number of rewards that set the early mean. No change is found during them,
            so lower it when changes are frequent.
        drift: ε, which is taken off each deviation. Keep it below the smallest change that matters.
        threshold: h, the sum of deviations that is an alarm; by default ln(T/Υ). Lower it for
            earlier alarms, and more false ones.
        exploration: α, the probability of a random action; by default √(Υ ln(T/Υ) / T). Raise it if
            neglected actions often become the best.
        policy: The index policy that it restarts. "thompson" needs rewards of 0 or 1, and ignores
            `optimism`.
        optimism: A factor on the ln t in the index. Lower it to explore less, which often pays in
            short runs.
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
        log_spacing = math.log(max(task.horizon / changes, 2))
        if exploration is None:
            exploration = math.sqrt(changes * log_spacing / task.horizon)
        index = _index(policy, task, rng, optimism)
        detector = CUSUM(task, samples, drift, threshold or log_spacing)
        super().__init__(
            task, rng, index, detector, exploration=exploration, regular=False, restart_all=False
        )


@compiled
class GLRKLUCB(Restarting):
    """GLR-klUCB: restarts when a likelihood-ratio test finds a change in an action's rewards.

    It runs kl-UCB for each user. The test splits an action's n rewards since its restart in two,
    and raises an alarm if two means fit them better than one by a log-likelihood ratio of ln(3n^1.5
    / δ). It need not be told the size of a change. The time of a step grows in proportion to n, up
    to the horizon. Besson and Kaufmann, "The Generalized Likelihood Ratio Test meets klUCB" (2019).

    Under delay, the test sees rewards as they arrive, and those played before a restart are
    dropped.

    Example:
        >>> import numpy as np
        >>> from bench_core import Task
        >>> task, rng = Task(actions=2, horizon=400), np.random.default_rng(0)
        >>> agent = GLRKLUCB(task, rng)
        >>> played = []
        >>> for paying in [0] * 200 + [1] * 200:  # the action that pays changes half way
        ...     played.append(agent.act(0, None))
        ...     agent.learn(0, None, played[-1], float(played[-1] == paying))
        >>> played[-100:].count(1)
        99

    Args:
        changes: Υ, the number of changes to expect in the horizon T. It sets only the defaults
            below. Raise it for a problem that changes more often.
        restart: "local" restarts the action that changed. "global" restarts all actions, which
            suits problems where they change together.
        confidence: δ; by default 1/√(ΥT). Raise it for earlier alarms, and more false ones.
        exploration: α, the share of forced steps; by default 0.05√(Υ ln T / T), with KΥ for Υ if
            restarts are global among K actions. Raise it if neglected actions often become the
            best.
        stride: It tests at every stride-th reward of an action, and at every stride-th split. Lower
            it for slightly earlier alarms, at a cost in time.
        policy: The index policy that it restarts. "thompson" needs rewards of 0 or 1, and ignores
            `optimism`.
        optimism: A factor on the ln t in the index. Lower it to explore less, which often pays in
            short runs.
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
        horizon, restart_all = task.horizon, restart == "global"
        if exploration is None:
            restarts = changes * (task.actions if restart_all else 1)
            exploration = 0.05 * math.sqrt(restarts * math.log(horizon) / horizon)
        detector = GLR(task, confidence or 1 / math.sqrt(changes * horizon), stride)
        index = _index(policy, task, rng, optimism)
        super().__init__(
            task,
            rng,
            index,
            detector,
            exploration=exploration,
            regular=True,
            restart_all=restart_all,
        )
