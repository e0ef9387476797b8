"""The agents `delayed-ucb` and `delayed-klucb`, by Vernade, Cappé and Perchet.

They learn from conversions: rewards of 1, such as purchases, that are reported late or never.
"""

import math
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge, Gt
from numpy.random import Generator

from bench_baselines.random_choice import best_of, is_available
from bench_core import Agent, Booleans, Floats, Notes, Task, compiled

# What a decision's note holds. The last is ln of the chance that its conversion is still unseen,
# less the running sum of ln q at that time.
_USER, _ACTION, _LOG_UNSEEN = range(3)
_LEAST_Q = 1e-300  # stands for 0, so that its logarithm is finite
_BISECTIONS = 20  # give the index to 10⁻⁶


@compiled
class CensoredCounts:
    """Keeps the counts that estimate an action's conversion rate while conversions are delayed.

    A conversion is a reward of 1. For each user and action, the class counts the conversions, the
    pulls, and the effective pulls. The effective pulls weight each pull by the probability that its
    conversion, if there is one, would have been seen by now.

    Delays are taken to be geometric. So a conversion is still unseen after d further decisions with
    probability q^(d + 1), where q = `mean_delay` / (1 + `mean_delay`). That probability stops
    falling after `task.longest_delay` decisions, since a later conversion is never seen.
    """

    def __init__(self, task: Task, mean_delay: float | None) -> None:
        shape = (task.users, task.actions)
        self.conversions, self.pulls = np.zeros(shape), np.zeros(shape)
        # The summed chances of being unseen: of pulls inside the window, and of older ones.
        self.recent, self.censored = np.zeros(shape), np.zeros(shape)
        # A user's row of `recent` is brought up to date only when it is needed.
        self.log_decay, self.decayed_to = 0.0, np.zeros(task.users)
        self.notes, self.window, self.decisions = Notes(task, 3), task.longest_delay, 0
        self.learns_delay = mean_delay is None or not task.longest_delay
        self.mean_delay = 0.0 if self.learns_delay else float(mean_delay or 0)
        self.seen = 0

    def begin_decision(self, user: int) -> None:
        self.log_decay += math.log(max(self.mean_delay / (1 + self.mean_delay), _LEAST_Q))
        if self.decisions > self.window:
            oldest = self.notes.at(self.window)
            owner, action = int(oldest[_USER]), int(oldest[_ACTION])
            self.decay(owner)
            unseen = math.exp(oldest[_LOG_UNSEEN] + self.log_decay)
            self.recent[owner, action] -= unseen
            self.censored[owner, action] += unseen
        self.decay(user)

    def decay(self, user: int) -> None:
        factor = math.exp(self.log_decay - self.decayed_to[user])
        self.decayed_to[user] = self.log_decay
        for action in range(self.recent.shape[1]):
            self.recent[user, action] *= factor

    def effective_pulls(self, user: int, action: int) -> float:
        unseen = self.recent[user, action] + self.censored[user, action]
        return float(self.pulls[user, action] - unseen)

    def add_pull(self, user: int, action: int) -> None:
        note = self.notes.new()
        note[_USER], note[_ACTION], note[_LOG_UNSEEN] = user, action, -self.log_decay
        self.pulls[user, action] += 1
        self.recent[user, action] += 1
        self.decisions += 1

    def add_reward(self, user: int, action: int, reward: float, age: int) -> None:
        note = self.notes.at(age)
        proposed = int(note[_ACTION])
        if proposed != action:  # the pull belongs to the action played
            self.decay(user)
            unseen = math.exp(note[_LOG_UNSEEN] + self.log_decay)
            self.pulls[user, proposed] -= 1
            self.recent[user, proposed] -= unseen
            self.pulls[user, action] += 1
            self.recent[user, action] += unseen
            note[_ACTION] = action
        self.conversions[user, action] += reward
        if reward > 0 and self.learns_delay:
            self.seen += 1
            self.mean_delay += (age - self.mean_delay) / self.seen


class _ForConversions(Agent):
    tuning: ClassVar = {"optimism": {"low": 0.03, "high": 30, "log": True}}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        optimism: Annotated[float, Gt(0)] = 1.0,
        mean_delay: Annotated[float, Ge(0)] | None = None,
    ) -> None:
        self.rng, self.optimism = rng, float(optimism)
        self.counts = CensoredCounts(task, mean_delay)
        self.steps, self.scores = np.zeros(task.users, np.int64), np.zeros(task.actions)

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        counts = self.counts
        counts.begin_decision(user)
        self.steps[user] += 1
        level = self.optimism * math.log(self.steps[user])
        for action in range(self.scores.size):
            pulls, effective = counts.pulls[user, action], counts.effective_pulls(user, action)
            if pulls == 0 or effective <= 0:
                self.scores[action] = np.inf
            elif is_available(action, available):
                rate = counts.conversions[user, action] / effective
                self.scores[action] = self.index(rate, pulls, effective, level)
        action = best_of(self.scores, self.rng, available)
        counts.add_pull(user, action)
        return action

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        self.counts.add_reward(user, action, reward, age)

    def index(self, rate: float, pulls: float, effective: float, level: float) -> float:
        raise NotImplementedError


@compiled
class DelayedUCB(_ForConversions):
    """UCB for conversions that come late, or too late to be seen.

    A recent pull has had little time to convert, so it counts only as the chance that its
    conversion would have been seen. With Ñ the sum of those chances, S the conversions and n the
    pulls, the index is S/Ñ + √(n/Ñ) · √(β/2Ñ), where β = c ln t, c is `optimism` and t is the
    user's step. A conversion is a reward of 1. The agent never waits to be told of a 0. The window
    after which a conversion is lost is the task's longest delay.

    Vernade, Cappé and Perchet, "Stochastic Bandit Models for Delayed Conversions" (2017). The
    paper takes the law of the delays as known. Without `mean_delay`, our reading uses the mean age
    of the conversions seen so far, which is too low where the window cuts many off.

    Example:
        >>> task = Task(actions=2, horizon=9, longest_delay=5)
        >>> agent = DelayedUCB(task, np.random.default_rng(0))
        >>> sorted(agent.act(0, np.empty(0)) for _ in range(2))  # no reward has come yet
        [0, 1]

    Args:
        optimism: c, which the paper calls 1 + ε. Lower it to explore less where conversions are
            rare.
        mean_delay: The mean of the geometric delay, in decisions. Set it if you know it.
    """

    name = "delayed-ucb"
    needs = ("binary-rewards",)

    def index(self, rate: float, pulls: float, effective: float, level: float) -> float:
        return rate + math.sqrt(pulls / effective) * math.sqrt(level / (2 * effective))


@compiled
class DelayedKLUCB(_ForConversions):
    """kl-UCB for conversions that come late, or too late to be seen.

    As in `delayed-ucb`, S counts an action's conversions (rewards of 1), and Ñ counts each pull by
    the chance that its conversion would have been seen by now. With θ = S/Ñ, the index at step t is
    the largest q ≤ 1 with Ñ · (θ ln(θ/q) + q − θ) ≤ c ln t, where c is `optimism`. The bracket is
    the divergence of Poisson laws, and it gives a much tighter bound than `delayed-ucb` where
    conversions are rare.

    Vernade, Cappé and Perchet, "Stochastic Bandit Models for Delayed Conversions" (2017).

    Example:
        >>> agent = DelayedKLUCB(Task(actions=2, horizon=9), np.random.default_rng(0))
        >>> round(agent.index(rate=0.0, pulls=50, effective=40, level=2), 3)  # level / effective
        0.05

    Args:
        optimism: c, which the paper calls 1 + ε. Lower it to explore less.
        mean_delay: The mean of the geometric delay, in decisions. Set it if you know it; otherwise
            it is the mean age of the conversions seen so far.
    """

    name = "delayed-klucb"
    needs = ("binary-rewards",)

    def index(self, rate: float, pulls: float, effective: float, level: float) -> float:
        if rate >= 1:
            return 1.0
        low, high = rate, 1.0
        if _poisson_divergence(rate, high) * effective <= level:
            return 1.0
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            if _poisson_divergence(rate, middle) * effective <= level:
                low = middle
            else:
                high = middle
        return low


@compiled
def _poisson_divergence(rate: float, other: float) -> float:
    if rate == 0:
        return other
    return rate * math.log(rate / other) + other - rate
