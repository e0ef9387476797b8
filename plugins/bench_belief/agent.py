import math
from typing import Literal

import numpy as np
from numpy.random import Generator

from bench_belief.chain import Chain
from bench_belief.context_score import Senses
from bench_belief.hazards import Hazards
from bench_belief.reward_means import Payoffs
from bench_belief.state_filter import Tracker
from bench_core import Agent, Floats, Task, compiled

_ROUNDING = 1e-12  # expected rewards this close are tied
# For exact rewards, a state lasts about 30 steps until the data say otherwise, which they soon do.
_LIVELY = {"guess": 0.03, "caution": 2.0, "highest": 0.7}
# For noisy rewards, changes must be rare, or they would explain the noise away.
_STICKY = {"guess": 0.005, "caution": 100.0, "highest": 0.03}
_DAMPING = 0.7  # see Chain
# A filter is dropped once it trails by this many nats, plus this over the decisions so far.
_HOPELESS, _GRACE = 20.0, 300_000.0


@compiled
class Belief(Agent):
    """Keeps each user's belief over which action is best, and plays the likeliest.

    It learns how long states last and what follows them, and reads the context and the other
    users as far as they have earned trust. Two such filters compete: for one a miss means a
    change, and for the other rewards are noisy. The parameters only switch parts off.

    Args:
        context: Read the context.
        crowd: Read the other users' recent states.
        durations: Let a state's age and its predecessor bear on its next change.
        rewards: Which filters run: "both", "exact" or "noisy".
    """

    name = "belief"
    needs = ("bounded-rewards",)
    watched = ("context-trust",)

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        context: bool = True,
        crowd: bool = True,
        durations: bool = True,
        rewards: Literal["both", "exact", "noisy"] = "both",
    ) -> None:
        self.rng, self.actions = rng, task.actions
        self.senses = Senses(task, task.features if context and not task.per_action else 0)
        lively = Hazards(task, **_LIVELY)
        exact = Chain(
            task, rng, lively, Payoffs(task, False), durations=durations, damping=_DAMPING
        )
        sticky = Hazards(task, **_STICKY)
        noisy = Chain(task, rng, sticky, Payoffs(task, True), durations=False, damping=1.0)
        self.exact, self.noisy = (Tracker(task, c, self.senses, crowd) for c in (exact, noisy))
        self.lead = {"both": 0.0, "exact": np.inf, "noisy": -np.inf}[rewards]  # log-odds of exact
        self.decisions, self.values = 0, np.zeros(task.actions)

    def foresee(self, user: int, context: Floats, expected: Floats) -> float:
        """Fills in each action's expected reward, and returns the highest. `learn` follows it."""
        if context.ndim == 1:
            self.senses.take(user, context)
        if self.lead > -np.inf:
            self.exact.foresee(user)
        if self.lead < np.inf:
            self.noisy.foresee(user)
        share, highest = 0.5 + 0.5 * math.tanh(self.lead / 2), 0.0
        for action in range(self.actions):
            value = share * self.exact.expected(action) + (1 - share) * self.noisy.expected(action)
            expected[action], highest = value, max(highest, value)
        return highest

    def act(self, user: int, context: Floats) -> int:
        self.foresee(user, context, self.values)
        best, choice, ties = -1.0, 0, 0
        for action in range(self.actions):
            value = self.values[action]
            if value > best + _ROUNDING:
                best, choice, ties = value, action, 1
            elif value > best - _ROUNDING:
                ties += 1
                choice = action if self.rng.random() * ties < 1 else choice
        return choice

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        exact = self.exact.update(user, action, reward) if self.lead > -np.inf else 1.0
        noisy = self.noisy.update(user, action, reward) if self.lead < np.inf else 1.0
        if math.isfinite(self.lead):
            self.lead += math.log(exact / noisy)
            self.decisions += 1
            if abs(self.lead) > _HOPELESS + _GRACE / self.decisions:
                self.lead *= np.inf

    def watch(self, user: int) -> tuple[float, ...]:
        exact, noisy = self.exact.context.trust.values, self.noisy.context.trust.values
        return (exact[user] if self.lead >= 0 else noisy[user],)

    def probes(self) -> dict[str, Floats]:
        counts = (self.exact if self.lead >= 0 else self.noisy).chain.destinations.counts[-1]
        return {"transitions": counts / counts.sum(axis=1, keepdims=True).clip(1)}
