"""MASTER: runs copies of an optimistic agent at every time scale, with two tests for a change."""

import math
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Interval, Predicate
from numpy.random import Generator

from bench_baselines import best_of
from bench_baselines.parameters import Positive, spanning
from bench_core import Agent, Floats, Task, compiled
from bench_wrappers.base_copies import AgentFactory, BaseCopies, task_by_slot

_BLOCK = np.dtype(
    [
        ("order", np.int64),  # the block lasts 2^order steps
        ("step", np.int64),  # the position in the block
        ("level", np.int64),  # of the copy that made the latest decision
        ("index", np.float64),  # that copy's highest index
        ("least", np.float64),  # the least such index in the block
        ("shortfall", np.float64),  # the sum of index − reward over the block
        ("total", np.float64),  # the sum of the block's rewards
    ],
    align=True,
)


def _is_optimistic(base: type) -> bool:
    """master needs its base's highest_index method, which ucb, klucb and linucb have."""
    return hasattr(base, "highest_index")


@compiled
class Master(Agent):
    """Runs fresh copies of an optimistic agent on random stretches of all lengths.

    Play goes in blocks of 2^b steps. Each aligned stretch of 2^j steps gets a copy of the base with
    probability ρ(2^b)/ρ(2^j), where ρ bounds the base's regret per step. The copy with the shortest
    current stretch plays. MASTER restarts when a stretch pays more than the base's indices allowed,
    or when the block pays far less. With the paper's thresholds, neither can happen in under 10⁹
    steps.

    It takes neither late rewards nor changing actions. Most stretches would end before their
    rewards came, and its tests would take a change of the available actions for a change of means.

    Wei and Luo, "Non-stationary Reinforcement Learning without Prior Knowledge: An Optimal
    Black-box Approach" (2021).

    Example:
        >>> agent = Master(Task(actions=5, horizon=10_000), np.random.default_rng(0))
        >>> round(3 * agent.margin * agent.rho(10_000))  # the mean shortfall that would restart it
        498

    Args:
        base: An agent with a `highest_index` method; by default UCB with the bonus 2√(2 ln T / n),
            as in the paper's analysis. `klucb` explores much less.
        order: The first block's b; by default ⌊log₂T⌋, as Gerogiannis and others ran it. Set it to
            0 for the paper's own schedule, in which blocks double in length.
        threshold: A factor on both tests' thresholds. Lower it by orders of magnitude if the tests
            are to fire at a usual horizon.
    """

    name = "master"
    needs = ("bounded-rewards",)
    tuning: ClassVar = {
        "base": ["klucb", {"use": "klucb", "optimism": 0.3}, {"use": "ucb", "exploration": 0.3}],
        "threshold": spanning(1e-5, 1),
    }

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        base: Annotated[type[Agent] | None, Predicate(_is_optimistic)] = None,
        order: Annotated[int, Interval(ge=0, le=40)] | None = None,
        threshold: Positive = 1.0,
    ) -> None:
        make: AgentFactory = base or FixedUCB
        slots = task_by_slot(task, make)
        longest = slots.horizon.bit_length()
        self.rng, self.first_order = rng, longest - 1 if order is None else order
        confidence = 2 * math.log(max(slots.horizon, 2))  # ln(T/δ), with δ = 1/T
        self.hardness = task.actions * confidence
        self.margin = threshold * 6 * (math.log2(slots.horizon) + 1) * confidence  # ρ̂/ρ
        levels = max(self.first_order, longest) + 1
        self.alarmed = False
        self.copies = BaseCopies(task, rng, make, levels)
        self.rhos = np.array([self.rho(2**level) for level in range(levels)])
        self.blocks = np.zeros(slots.users, _BLOCK)
        self.blocks["order"] = self.first_order
        self.live = np.zeros((slots.users, levels), np.bool_)
        self.total_before = np.zeros(self.live.shape)  # the block's rewards before each stretch

    def rho(self, steps: int) -> float:
        """Return the assumed bound on the base agent's regret per step over `steps` steps (the
        paper's ρ)."""
        return math.sqrt(self.hardness / steps) + self.hardness / steps

    def act(self, user: int, context: Floats) -> int:
        slot = self.copies.slot(user)
        own, live = self.blocks[slot], self.live[slot]
        if own["step"] == 0:
            own["least"], own["shortfall"], own["total"] = np.inf, 0.0, 0.0
        for level in range(own["order"] + 1):
            if own["step"] & ((1 << level) - 1):  # The step is not a multiple of 2^level.
                break
            live[level] = self.rng.random() * self.rhos[level] <= self.rhos[own["order"]]
            if live[level]:
                self.copies.restart(user, level)
                self.total_before[slot, level] = own["total"]
        level = 0
        while not live[level]:
            level += 1
        action = self.copies.act(user, level, context)
        index = self.copies.agent(user, level).highest_index(self.copies.inner_user(user), context)
        own["level"], own["index"] = level, min(index, 1.0)
        return action

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        slot = self.copies.slot(user)
        own = self.blocks[slot]
        self.copies.learn(user, own["level"], context, action, reward, 0)
        own["step"] += 1
        own["total"] += reward
        own["shortfall"] += own["index"] - reward
        own["least"] = min(own["least"], own["index"])
        self.alarmed = self.sees_a_change(slot)
        if self.alarmed:
            own["order"], own["step"] = self.first_order, 0
        elif own["step"] == 1 << own["order"]:
            own["order"], own["step"] = own["order"] + 1, 0

    def restarted(self, user: int, action: int) -> bool:
        return self.alarmed

    def sees_a_change(self, slot: int) -> bool:
        """Run MASTER's two tests for a change, and return whether either calls for a restart.

        One fires if a copy of the base agent has just finished, and earned much more than the upper
        confidence bounds allowed. The other fires if the current block of steps has earned much
        less.
        """
        own = self.blocks[slot]
        for level in range(own["order"] + 1):
            if own["step"] & ((1 << level) - 1):  # The step is not a multiple of 2^level.
                break
            mean = (own["total"] - self.total_before[slot, level]) / (1 << level)
            if self.live[slot, level] and mean >= own["least"] + 9 * self.margin * self.rhos[level]:
                return True
        return bool(own["shortfall"] / own["step"] >= 3 * self.margin * self.rho(own["step"]))


@compiled
class FixedUCB(Agent):
    """The single-user UCB agent that MASTER's paper analyses as a base agent.

    Its index is mean + 2√(ln(T/δ) / max(n, 1)), for n pulls, the horizon T and δ = 1/T.
    """

    def __init__(self, task: Task, rng: Generator) -> None:
        self.rng, self.width = rng, 2 * math.sqrt(2 * math.log(max(task.horizon, 2)))
        self.totals, self.pulls = np.zeros(task.actions), np.zeros(task.actions)
        self.scores = np.full(task.actions, self.width)

    def act(self, user: int, context: Floats) -> int:
        return best_of(self.scores, self.rng)

    def highest_index(self, user: int, context: Floats) -> float:
        return float(self.scores.max())

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        self.totals[action] += reward
        self.pulls[action] += 1
        pulls = self.pulls[action]
        self.scores[action] = self.totals[action] / pulls + self.width / math.sqrt(pulls)
