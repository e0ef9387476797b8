"""The base class of this plugin's agents, which picks a contextual or a context-free policy to
act."""

from typing import ClassVar, Protocol

import numpy as np

from bench_baselines import LinTS, LinUCB, UpperBounds
from bench_combine.candidate_actions import AllActions, CandidateSet
from bench_combine.referee import CONTEXT, HISTORY
from bench_combine.softmax_chooser import SoftmaxChooser
from bench_core import Agent, Booleans, Floats, Notes, Task

_POLICY, _PROBABILITY, _ACTION = range(3)  # the entries of a decision's note


class MetaPolicy(Protocol):
    """The interface of a learner that picks the contextual or the context-free policy for each
    user.

    `Referee` and `CorralMaster` implement it.
    """

    contextual_probability: Floats  # of picking the contextual policy, for each user

    def pick(self, user: int) -> int: ...
    def probability(self, user: int, policy: int) -> float: ...
    def learn(self, user: int, policy: int, reward: float, probability_at_play: float) -> None: ...


class PolicySelector(Agent):
    """An agent in which a learner, the referee, picks one of two policies to act at each step.

    The contextual policy uses the context. The history policy uses only the user's past rewards.

    The history policy has two parts: `candidates` narrows the actions down, and `chooser` chooses
    among those that are left. The referee and the candidates learn from every reward. A policy
    learns only when it was picked, unless `train_on_all` is set.

    The paper is silent on delay and on changing actions, and these are our readings. A late reward
    goes to the policy that was picked for that decision. The referee ignores the reward if another
    action was played than the one proposed. The history policy chooses among the available
    candidates, or among all available actions if no candidate is available.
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
        self.policy = np.zeros(task.users, np.int64)  # of each user's latest decision
        self.step = np.ones(task.users, np.int64)
        self.late, self.notes, self.decisions = task.late, Notes(task, 3), 0
        self.available_candidates = np.zeros(task.actions, np.bool_)

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        policy = self.referee.pick(user)
        if policy == CONTEXT:
            action = self.contextual.act(user, context, available)
        else:
            action = self.chooser.choose(user, self.step[user], self.allowed(user, available))
        self.policy[user] = policy
        if self.late:
            self.decisions += 1
            note = self.notes.new()
            note[_POLICY], note[_ACTION] = policy, action
            note[_PROBABILITY] = self.referee.probability(user, policy)
        return action

    def allowed(self, user: int, available: Booleans | None) -> Booleans:
        """Return the actions that the context-free policy may choose: the user's available
        candidates, or all available actions if no candidate is available."""
        candidates: Booleans = self.candidates.allowed[user]
        if available is None:
            return candidates
        allowed = self.available_candidates
        for action in range(allowed.size):
            allowed[action] = candidates[action] and available[action]
        if not allowed.any():
            for action in range(allowed.size):
                allowed[action] = available[action]
        return allowed

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        if self.late:
            note = self.notes.at(age)
            policy = int(note[_POLICY])
            if action == note[_ACTION]:
                self.referee.learn(user, policy, reward, note[_PROBABILITY])
        else:
            policy = self.policy[user]
            self.referee.learn(user, policy, reward, self.referee.probability(user, policy))

        decision = self.decisions - age
        if policy == CONTEXT or self.train_on_all:
            self.contextual.learn(user, context, action, reward, age)
        if policy == HISTORY or self.train_on_all:
            self.chooser.learn(user, self.step[user], action, reward, decision)
        self.candidates.learn(user, action, reward, decision)
        self.step[user] += 1

    def watch(self, user: int) -> tuple[float, ...]:
        return (self.referee.contextual_probability[user],)

    def probes(self) -> dict[str, Floats]:
        if isinstance(self.candidates, CandidateSet):
            return {"transitions": self.candidates.transitions.probabilities()}
        return {}
