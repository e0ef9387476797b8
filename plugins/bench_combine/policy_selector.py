"""The COMBINE paper's meta-algorithm, which all the agents of this plugin share."""

from typing import ClassVar, Protocol

import numpy as np

from bench_baselines import LinTS, LinUCB, UpperBounds
from bench_combine.candidates import AllActions, CandidateSet
from bench_combine.referee import CONTEXT, HISTORY
from bench_combine.softmax_chooser import SoftmaxChooser
from bench_core import Agent, Floats, Task


class MetaPolicy(Protocol):
    """Learns which of the two policies to follow for each user: the referee, or Corral's master."""

    contextual_probability: Floats  # of picking the contextual policy, for each user

    def pick(self, user: int) -> int: ...
    def learn(self, user: int, policy: int, reward: float) -> None: ...


class PolicySelector(Agent):
    """At each step, a referee picks the contextual policy or the history policy to act.

    The history policy has two parts: `candidates` narrows the actions down, and `chooser` chooses
    among those that are left. The referee and the candidates learn from every reward. A policy
    learns only when it was picked, unless `train_on_all` is set.
    """

    needs: ClassVar[tuple[str, ...]] = ("binary-rewards", "shared-context")
    watched = ("contextual-probability",)

    def __init__(
        self,
        task: Task,
        referee: MetaPolicy,
        contextual: LinUCB | LinTS,
        candidates: CandidateSet | AllActions,
        chooser: UpperBounds | SoftmaxChooser,
        train_on_all: bool,
    ) -> None:
        self.referee, self.contextual = referee, contextual
        self.candidates, self.chooser = candidates, chooser
        self.train_on_all = train_on_all
        self.policy = np.zeros(task.users, np.int64)
        self.step = np.ones(task.users, np.int64)

    def act(self, user: int, context: Floats) -> int:
        self.policy[user] = self.referee.pick(user)
        if self.policy[user] == CONTEXT:
            return self.contextual.act(user, context)
        return self.chooser.choose(user, self.step[user], self.candidates.allowed[user])

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        if self.policy[user] == CONTEXT or self.train_on_all:
            self.contextual.learn(user, context, action, reward)
        if self.policy[user] == HISTORY or self.train_on_all:
            self.chooser.learn(user, self.step[user], action, reward)
        self.referee.learn(user, self.policy[user], reward)
        self.candidates.learn(user, action, reward)
        self.step[user] += 1

    def watch(self, user: int) -> tuple[float, ...]:
        return (self.referee.contextual_probability[user],)

    def probes(self) -> dict[str, Floats]:
        if isinstance(self.candidates, CandidateSet):
            return {"transitions": self.candidates.transitions.probabilities()}
        return {}
