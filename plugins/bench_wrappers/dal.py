"""Detection-augmented learning (DAL): restarts a stationary agent when a test sees a change."""

import math
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from bench_baselines import KLUCB
from bench_baselines.outlier_filter import OutlierFilter
from bench_baselines.parameters import FORCED_SHARES, OPTIMISM, Discount, Positive, spanning
from bench_core import Agent, Booleans, Floats, Notes, Task, compiled
from bench_gaussian.noise_estimator import ENOUGH_DIFFERENCES
from bench_gaussian.ucb import GaussianUCB
from bench_wrappers.base_copies import AgentFactory, BaseCopies
from bench_wrappers.dal_detectors import LinearDetector, RewardDetector

CONFIDENCES = spanning(0.0001, 30)

# The columns of a decision's note.
_EPOCH = 0  # the slot's epoch
_BASE_STEP = 1  # how many decisions the base had made in the slot, with this one
_PROBE = -1  # in place of that number, for a decision that the base did not make


@compiled
class UnfilteredGaussianUCB(GaussianUCB):
    """`gaussian-ucb` for rewards that DAL has already cleared of outliers.

    A second outlier filter would slow it down: where most rewards are 0, it would wait for three
    non-zero rewards after every restart.
    """

    def __init__(self, task: Task, rng: Generator, *, exploration: float) -> None:
        super().__init__(task, rng, exploration=exploration)
        self.outliers = OutlierFilter(task.users, task.actions, self.outliers.length, True)


@compiled
class DAL(Agent):
    """Runs any stationary agent, and restarts it when a likelihood-ratio test detects a change.

    Play goes in cycles. Each opens with N probes, which are forced plays, one for each action. The
    wrapped (base) agent does not see their rewards. The tests see every reward, as in the paper's
    experiments, and have the threshold ln(n^1.5 / δ). With contexts that vary, they watch a
    regression's residuals in place of each action's rewards; that form is ours.

    Under delay, a cycle counts decisions, the tests see rewards as they arrive, and a reward from
    before the latest restart is dropped. The probe of an unavailable action is left out.

    Gerogiannis, Huang, Bose and Veeravalli, "DAL: A Practical Prior-Free Black-Box Framework for
    Non-Stationary Bandits" (2025).

    Example:
        >>> agent, restarts = DAL(Task(actions=2, horizon=200), np.random.default_rng(0)), 0
        >>> for rewards in [(1.0, 0.0)] * 100 + [(0.0, 0.3)] * 100:
        ...     action = agent.act(0, None)
        ...     agent.learn(0, None, action, rewards[action])
        ...     restarts += agent.restarted(0, action)
        >>> restarts, agent.act(0, None)
        (1, 1)

    Args:
        base: The agent that it wraps; by default klucb, or gaussian-ucb for real rewards.
        probing: α, the share of probes; by default √(kN) / (2√T ln²T) after k − 1 restarts. That is
            very small, so raise it if an action that the base neglects may become the best.
        confidence: δ, the tests' false alarm level; by default 1/√T. Raise it to detect changes
            sooner, at the price of more false alarms.
        noise: σ, for a Gaussian test; give it if you know it. By default it is learned and gross
            outliers are replaced, or with bounded rewards the test is the Bernoulli one.
        optimism: A factor on the logarithm in the default base's bonus. Lower it to exploit sooner.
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
        default_base: AgentFactory = partial(KLUCB, optimism=optimism)
        filters = task.rewards == "real" and noise is None
        if task.rewards == "real":
            ucb = UnfilteredGaussianUCB if filters else GaussianUCB
            default_base = partial(ucb, exploration=math.sqrt(optimism))
        self.copies = BaseCopies(task, rng, base or default_base)

        slots = self.copies.slots
        detector = LinearDetector if self.copies.shared else RewardDetector
        self.watcher = detector(slots, rng, confidence or slots.horizon**-0.5, noise)
        opening = ENOUGH_DIFFERENCES if filters else 0
        self.outliers = OutlierFilter(slots.users, task.actions, opening, False)

        self.probing = float(probing or 0)  # 0 stands for the paper's schedule
        self.rarity = 2 * math.sqrt(slots.horizon) * math.log(max(slots.horizon, 2)) ** 2
        self.epochs = np.ones(slots.users, np.int64)  # 1 + the number of restarts
        self.phases = np.zeros(slots.users, np.int64)  # the position in the cycle
        self.base_steps = np.zeros(slots.users, np.int64)
        self.late, self.notes = task.late, Notes(task, 2)
        self.alarmed = False

    def cycle(self, epoch: int, probes: int) -> int:
        """Return the number of steps from one round of `probes` forced plays to the next.

        `epoch` is 1 plus the number of restarts so far. The paper's cycles are very long:

        >>> DAL(Task(actions=10, horizon=50_000), np.random.default_rng(0)).cycle(1, 10)
        165559
        """
        share = self.probing or math.sqrt(epoch * probes) / self.rarity
        return math.ceil(min(probes / share, 1e18))

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        slot, probes = self.copies.slot(user), self.watcher.probe_count(context)
        if self.phases[slot] >= self.cycle(self.epochs[slot], probes):
            self.phases[slot] = 0
        if available is not None:
            while self.phases[slot] < probes and not available[self.next_probe(slot)]:
                self.phases[slot] += 1

        note = self.notes.new()
        note[_EPOCH] = self.epochs[slot]
        if self.phases[slot] < probes:
            note[_BASE_STEP] = _PROBE
            action = self.next_probe(slot)
        else:
            self.base_steps[slot] += 1
            note[_BASE_STEP] = self.base_steps[slot]
            action = self.copies.act(user, 0, context, available)
        if self.late:
            self.phases[slot] += 1
        return action

    def next_probe(self, slot: int) -> int:
        return int(self.watcher.probes[self.phases[slot]])

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        slot, note = self.copies.slot(user), self.notes.at(age)
        base_age = 0
        if not self.late:
            self.phases[slot] += 1
        elif note[_EPOCH] != self.epochs[slot]:
            self.alarmed = False
            return
        else:
            base_age = self.base_steps[slot] - int(note[_BASE_STEP])

        # Outliers or a constant run among the first rewards show only when the opening ends. The
        # base and the tests have learned from them by then, so they call for a restart.
        misled = False
        if self.outliers.in_opening(slot):
            complete = self.outliers.collect(slot, action, reward)
            misled = complete and bool(self.outliers.altered[slot])
        else:
            reward = self.outliers.filtered(slot, action, reward)
        if note[_BASE_STEP] != _PROBE:
            self.copies.learn(user, 0, context, action, reward, base_age)
        self.alarmed = self.watcher.alarm(slot, context, action, reward) or misled
        if misled:
            self.watcher.forget_noise(slot)
        if self.alarmed:
            self.watcher.clear(slot)
            self.copies.restart(user, 0)
            self.epochs[slot], self.phases[slot] = self.epochs[slot] + 1, 0

    def restarted(self, user: int, action: int) -> bool:
        return self.alarmed
