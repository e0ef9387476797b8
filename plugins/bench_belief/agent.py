"""The agent `belief`, which plays the action that its filters expect to pay most."""

from typing import Literal

import numpy as np
from numpy.random import Generator

from bench_baselines import is_available
from bench_belief.filter_pair import FilterPair
from bench_belief.late_reward_timeline import Timeline
from bench_core import Agent, Booleans, Floats, Task, compiled

_ROUNDING = 1e-12  # expected rewards this close are tied


@compiled
class Belief(Agent):
    """Keeps each user's belief over which action is best, and plays the likeliest.

    The best action is the hidden state of a semi-Markov chain, which the forward algorithm tracks
    (Rabiner, 1989). The agent learns how long states last and which states follow them. It also
    learns how far the context and the other users predict the state. It averages two such filters:
    one takes every miss (a reward of 0) for a change, and the other takes rewards to be noisy. This
    benchmark's authors wrote it, with its problems in view, and it has no paper.

    A late reward enters the filters at the step of its play. While rewards are outstanding, the
    agent draws a state from its belief and forecasts from there, so it does not spend a whole batch
    on one guess. With changing actions it plays the likeliest available action. It does not learn
    which action is second best.

    Example:
        >>> agent = Belief(Task(actions=3, horizon=40), np.random.default_rng(0))
        >>> context = np.zeros(0)
        >>> for best in [0] * 20 + [2] * 20:
        ...     action = agent.act(0, context)
        ...     agent.learn(0, context, action, float(action == best))
        >>> action
        2

    Args:
        context: Whether to use the context. Turn it off to measure what the context adds.
        crowd: Whether to use the other users' recent states. Turn it off if users are unrelated.
        durations: Whether a change may depend on how long the state has lasted, and on the state
            before it. Turn it off for a plain Markov chain.
        rewards: Which filters run: "both", "exact" or "noisy". Choose one to save time, if you know
            whether the best action always pays 1 and the others 0.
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
        self.filters = FilterPair(task, rng, context, crowd, durations, rewards)
        self.values, self.timeline = np.zeros(task.actions), Timeline(task)
        self.predicted = -1  # the decision whose prediction `learn` can reuse, if any

    def foresee(self, user: int, context: Floats, expected: Floats) -> float:
        """Starts a new decision, and writes each action's expected reward into `expected`.

        Returns the highest expected reward.
        """
        timeline = self.timeline
        timeline.begin(user)
        self.predicted = timeline.decision if timeline.offset == 1 else -1
        return self.filters.predict(user, context, expected, timeline.offset, True)

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        self.foresee(user, context, self.values)
        best, choice, ties = -1.0, 0, 0
        for action in range(self.actions):
            if not is_available(action, available):
                continue
            value = self.values[action]
            if value > best + _ROUNDING:
                best, choice, ties = value, action, 1
            elif value > best - _ROUNDING:
                ties += 1
                if self.rng.random() * ties < 1:  # reservoir sampling among the tied actions
                    choice = action
        self.timeline.propose(user, choice)
        return choice

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        timeline = self.timeline
        timeline.receive(user, age)
        if self.predicted != timeline.decision:
            self.filters.predict(user, context, self.values, timeline.offset, False)
        self.predicted = -1
        self.filters.update(user, action, reward, timeline.offset)

    def watch(self, user: int) -> tuple[float, ...]:
        """Returns how much the agent trusts this user's context, for the report's curves.

        The value is the context's weight in the more probable of the agent's two filters.
        """
        if self.filters.log_odds >= 0:
            return (self.filters.exact.context.user_gates.values[user],)
        return (self.filters.noisy.context.user_gates.values[user],)

    def probes(self) -> dict[str, Floats]:
        """Returns the learned matrix of which best action follows which, for the report's figures.

        Row i gives, for each action j, the share of the changes away from i that led to j. The
        agent has a filter for exact and one for noisy rewards; this is from the more probable.
        """
        leading = self.filters.exact if self.filters.log_odds >= 0 else self.filters.noisy
        counts = leading.chain.destinations.counts[-1]
        return {"transitions": counts / counts.sum(axis=1, keepdims=True).clip(1)}
