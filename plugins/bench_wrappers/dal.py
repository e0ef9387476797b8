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
from bench_wrappers.base_copies import AgentFactory, BaseCopies
from bench_wrappers.dal_detectors import LinearDetector, RewardDetector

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
        usual: AgentFactory = partial(KLUCB, optimism=optimism)
        if task.rewards == "real":
            usual = partial(GaussianUCB, exploration=math.sqrt(optimism))
        self.copies = BaseCopies(task, rng, base or usual)
        slots, watch = self.copies.slots, LinearDetector if self.copies.shared else RewardDetector
        self.watcher = watch(slots, rng, confidence or slots.horizon**-0.5, noise)
        opening = ENOUGH_DIFFERENCES if task.rewards == "real" and noise is None else 0
        self.outliers = OutlierFilter(slots.users, task.actions, opening, False)
        self.probing = float(probing or 0)
        self.rarity = 2 * math.sqrt(slots.horizon) * math.log(max(slots.horizon, 2)) ** 2
        self.epochs, self.phases = np.ones(slots.users, np.int64), np.zeros(slots.users, np.int64)
        self.is_probe = self.alarmed = False

    def cycle(self, epoch: int, probes: int) -> int:
        share = self.probing or math.sqrt(epoch * probes) / self.rarity
        return math.ceil(min(probes / share, 1e18))

    def act(self, user: int, context: Floats) -> int:
        slot, probes = self.copies.slot(user), self.watcher.probe_count(context)
        if self.phases[slot] >= self.cycle(self.epochs[slot], probes):
            self.phases[slot] = 0
        self.is_probe = self.phases[slot] < probes
        if self.is_probe:
            return int(self.watcher.probes[self.phases[slot]])
        return self.copies.act(user, 0, context)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        slot = self.copies.slot(user)
        self.phases[slot] += 1
        misled = False  # by an opening with outliers or a constant run, which shows only at its end
        if self.outliers.in_opening(slot):
            complete = self.outliers.collect(slot, action, reward)
            misled = complete and bool(self.outliers.altered[slot])
        else:
            reward = self.outliers.filtered(slot, action, reward)
        if not self.is_probe:
            self.copies.agent(user, 0).learn(self.copies.inner_user(user), context, action, reward)
        self.alarmed = self.watcher.alarm(slot, context, action, reward) or misled
        if misled:
            self.watcher.forget_noise(slot)
        if self.alarmed:
            self.watcher.clear(slot)
            self.copies.restart(user, 0)
            self.epochs[slot], self.phases[slot] = self.epochs[slot] + 1, 0

    def restarted(self, user: int, action: int) -> bool:
        return self.alarmed
