"""Detection-augmented learning: any stationary agent, restarted when a detector sees a change.

The paper's probes are very rare:

>>> DAL(Task(actions=10, horizon=50_000), np.random.default_rng(0)).cycle(1, 10)
165559
"""

import math
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from bench_baselines import KLUCB
from bench_baselines.outliers import OutlierFilter
from bench_baselines.parameters import FORCED_SHARES, OPTIMISM, Discount, Positive, spanning
from bench_core import Agent, Floats, Task, compiled
from bench_gaussian.noise import ENOUGH_DIFFERENCES
from bench_gaussian.ucb import GaussianUCB
from bench_wrappers.copies import Base, Copies
from bench_wrappers.watching import LinearWatch, RewardWatch

CONFIDENCES = spanning(0.0001, 30)


@compiled
class DAL(Agent):
    """DAL: a stationary agent, with likelihood-ratio tests that restart it.

    Each cycle opens with N probes that the base does not see. The tests see every reward, as in
    the paper's experiments, and have the threshold ln(n^1.5 / δ). With contexts that vary, they
    watch a regression's residuals in place of each action's rewards; that form is ours.
    Gerogiannis, Huang, Bose and Veeravalli, "DAL: A Practical Prior-Free Black-Box Framework for
    Non-Stationary Bandits" (2025).

    Args:
        base: The agent that it wraps; by default klucb, or gaussian-ucb for real rewards.
        probing: α, the share of probes; by default √(kN) / (2√T ln²T) after k − 1 restarts.
        confidence: δ; by default 1/√T.
        noise: σ, for a Gaussian test. By default it is learned and gross outliers are replaced,
            or with bounded rewards the test is Bernoulli's.
        optimism: A factor on the logarithm in the default base's bonus.
    """

    name = "dal"
    tuning: ClassVar = {"probing": FORCED_SHARES, "confidence": CONFIDENCES, "optimism": OPTIMISM}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        base: type[Agent] | None = None,
        probing: Discount | None = None,
        confidence: Positive | None = None,
        noise: Positive | None = None,
        optimism: Positive = 1.0,
    ) -> None:
        usual: Base = partial(KLUCB, optimism=optimism)
        if task.rewards == "real":
            usual = partial(GaussianUCB, exploration=math.sqrt(optimism))
        self.copies = Copies(task, rng, base or usual)
        seats, watch = self.copies.seats, LinearWatch if self.copies.shared else RewardWatch
        self.watcher = watch(seats, rng, confidence or seats.horizon**-0.5, noise)
        opening = ENOUGH_DIFFERENCES if task.rewards == "real" and noise is None else 0
        self.outliers = OutlierFilter(seats.users, task.actions, opening, False)
        self.probing = float(probing or 0)
        self.rarity = 2 * math.sqrt(seats.horizon) * math.log(max(seats.horizon, 2)) ** 2
        self.epochs, self.phases = np.ones(seats.users, np.int64), np.zeros(seats.users, np.int64)
        self.is_probe = self.alarmed = False

    def cycle(self, epoch: int, probes: int) -> int:
        share = self.probing or math.sqrt(epoch * probes) / self.rarity
        return math.ceil(min(probes / share, 1e18))

    def act(self, user: int, context: Floats) -> int:
        seat, probes = self.copies.seat(user), self.watcher.probe_count(context)
        if self.phases[seat] >= self.cycle(self.epochs[seat], probes):
            self.phases[seat] = 0
        self.is_probe = self.phases[seat] < probes
        if self.is_probe:
            return int(self.watcher.probes[self.phases[seat]])
        return self.copies.act(user, 0, context)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        seat = self.copies.seat(user)
        self.phases[seat] += 1
        misled = False  # by an opening with outliers or a constant run, which shows only at its end
        if self.outliers.in_opening(seat):
            complete = self.outliers.collect(seat, action, reward)
            misled = complete and bool(self.outliers.altered[seat])
        else:
            reward = self.outliers.filtered(seat, action, reward)
        if not self.is_probe:
            self.copies.agent(user, 0).learn(self.copies.guest(user), context, action, reward)
        self.alarmed = self.watcher.alarm(seat, context, action, reward) or misled
        if misled:
            self.watcher.forget_noise(seat)
        if self.alarmed:
            self.watcher.clear(seat)
            self.copies.restart(user, 0)
            self.epochs[seat], self.phases[seat] = self.epochs[seat] + 1, 0

    def restarted(self, user: int, action: int) -> bool:
        return self.alarmed
