"""UCB for Gaussian rewards: on all rewards, on a sliding window, and on discounted sums."""

from typing import ClassVar

from numpy.random import Generator

from bench_baselines import UCBIndex
from bench_baselines.parameters import (
    DISCOUNTS,
    WINDOWS,
    Count,
    Discount,
    NotNegative,
    Positive,
    discount_for,
    spanning,
    window_for,
)
from bench_core import Booleans, Floats, Task, compiled
from bench_gaussian.base_agent import FullHistory, GaussianAgent
from bench_gaussian.noise_estimator import PooledDifferenceNoise
from bench_switching.discounted import Discounted
from bench_switching.windowed import Windowed

EXPLORATION = spanning(0.01, 10)


@compiled
class GaussianUCBIndex:
    """The UCB rule for Gaussian rewards: picks the action with the highest mean + ασ√(2 ln t / n).

    Here α scales the exploration, σ is the current estimate of the noise, t is the time, and n is
    the action's number of pulls.
    """

    def __init__(
        self, task: Task, rng: Generator, noise: PooledDifferenceNoise, exploration: float
    ) -> None:
        self.noise, self.exploration = noise, float(exploration)
        self.rule = UCBIndex(task.actions, rng, 0)

    def pick(
        self, totals: Floats, pulls: Floats, times: Floats, available: Booleans | None = None
    ) -> int:
        self.rule.weight = 2 * (self.exploration * self.noise.scale) ** 2
        return self.rule.pick(totals, pulls, times, available)


@compiled
class GaussianUCB(GaussianAgent):
    """UCB for real-valued rewards, with a bonus that scales with the noise.

    For each user, it plays the action with the highest mean + ασ√(2 ln t / n), where n counts the
    action's rewards and t the steps. It forgets nothing, so it is a stationary baseline.

    The index is that of Auer, Cesa-Bianchi and Fischer, "Finite-time Analysis of the Multiarmed
    Bandit Problem" (2002), scaled for Gaussian noise.

    Example:
        >>> import numpy as np
        >>> rng = np.random.default_rng(0)
        >>> agent = GaussianUCB(Task(actions=2, horizon=200, rewards="real"), rng)
        >>> for step in range(200):
        ...     action = agent.act(0, None)
        ...     agent.learn(0, None, action, rng.normal([5000, 5010][action], 5))
        >>> agent.act(0, None)
        1

    Args:
        noise: σ, the standard deviation of a reward. By default it is learned, and outliers are
            clipped. Give it if you know it, which also saves the opening rounds.
        exploration: α, a factor on the bonus. Lower it to exploit sooner, as suits short runs.
    """

    name = "gaussian-ucb"
    tuning: ClassVar = {"exploration": EXPLORATION}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        noise: Positive | None = None,
        exploration: NotNegative = 1.0,
    ) -> None:
        index = GaussianUCBIndex(task, rng, PooledDifferenceNoise(task, noise), exploration)
        super().__init__(task, rng, index.noise, FullHistory(task, index))


@compiled
class GaussianSWUCB(GaussianAgent):
    """`gaussian-ucb` on a sliding window.

    Only the rewards of a user's last τ steps count, and the bonus is ασ√(2 ln min(t, τ) / n). An
    action whose rewards have left the window is tried again, which is how it finds changes.

    Garivier and Moulines, "On Upper-Confidence Bound Policies for Switching Bandit Problems"
    (2011).

    Example:
        >>> import numpy as np
        >>> rng, played = np.random.default_rng(0), []
        >>> agent = GaussianSWUCB(Task(actions=2, horizon=400, rewards="real"), rng)
        >>> for means in [(5010, 5000)] * 200 + [(4990, 5000)] * 200:
        ...     played.append(action := agent.act(0, None))
        ...     agent.learn(0, None, action, rng.normal(means[action], 5))
        >>> played[100:200].count(0) > 80, played[300:].count(1) > 80
        (True, True)

    Args:
        changes: Υ, the number of changes that you expect. It only sets the default window.
        window: τ, the number of steps that it remembers; by default 2√(T ln T / Υ). Shorten it if
            changes are frequent, and lengthen it if the rewards are noisy.
        noise: σ, the standard deviation of a reward. By default it is learned, and outliers are
            clipped. Give it if you know it, which also saves the opening rounds.
        exploration: α, a factor on the bonus. Lower it to exploit sooner, as suits short runs.
    """

    name = "gaussian-sw-ucb"
    tuning: ClassVar = {"window": WINDOWS, "exploration": EXPLORATION}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        changes: Count = 4,
        window: Count | None = None,
        noise: Positive | None = None,
        exploration: NotNegative = 1.0,
    ) -> None:
        index = GaussianUCBIndex(task, rng, PooledDifferenceNoise(task, noise), exploration)
        memory = Windowed(task, index, window or window_for(task, changes))
        super().__init__(task, rng, index.noise, memory)


@compiled
class GaussianDiscountedUCB(GaussianAgent):
    """`gaussian-ucb` on discounted sums.

    At each step, every action's count and sum of rewards are multiplied by γ, and t is the sum of
    the counts. So recent rewards weigh most, and a neglected action's bonus grows.

    Garivier and Moulines, "On Upper-Confidence Bound Policies for Switching Bandit Problems"
    (2011).

    Example:
        >>> import numpy as np
        >>> rng, played = np.random.default_rng(0), []
        >>> agent = GaussianDiscountedUCB(Task(actions=2, horizon=400, rewards="real"), rng)
        >>> for means in [(5010, 5000)] * 200 + [(4990, 5000)] * 200:
        ...     played.append(action := agent.act(0, None))
        ...     agent.learn(0, None, action, rng.normal(means[action], 5))
        >>> played[100:200].count(0) > 80, played[300:].count(1) > 80
        (True, True)

    Args:
        changes: Υ, the number of changes that you expect. It only sets the default discount.
        discount: γ, the factor by which old rewards fade at each step; by default 1 − √(Υ/T)/4.
            Lower it if changes are frequent.
        noise: σ, the standard deviation of a reward. By default it is learned, and outliers are
            clipped. Give it if you know it, which also saves the opening rounds.
        exploration: α, a factor on the bonus. Lower it to exploit sooner, as suits short runs.
    """

    name = "gaussian-discounted-ucb"
    tuning: ClassVar = {"discount": DISCOUNTS, "exploration": EXPLORATION}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        changes: Count = 4,
        discount: Discount | None = None,
        noise: Positive | None = None,
        exploration: NotNegative = 1.0,
    ) -> None:
        index = GaussianUCBIndex(task, rng, PooledDifferenceNoise(task, noise), exploration)
        memory = Discounted(task, index, discount or discount_for(task, changes))
        super().__init__(task, rng, index.noise, memory)
