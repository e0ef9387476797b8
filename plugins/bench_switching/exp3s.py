"""Exp3.S, the exponential-weights agent for a best action that switches."""

import math
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from bench_baselines import draw
from bench_baselines.parameters import Count, Discount, Share, spanning
from bench_core import Agent, Booleans, Floats, Notes, Task, compiled

_ACTION, _CHANCE = range(2)  # the entries of a decision's note


@compiled
class Exp3S(Agent):
    """Exp3.S for each user: exponential weights, with a little weight shared at every step.

    It draws an action in proportion to its weight, mixed with uniform exploration. The reward,
    divided by the probability of the draw, raises that action's weight exponentially. Sharing keeps
    every weight large enough to recover after a change. It assumes nothing of how rewards arise,
    and so learns slowly on easy problems. Auer, Cesa-Bianchi, Freund and Schapire, "The
    Nonstochastic Multiarmed Bandit Problem" (2002).

    A late reward is divided by the probability at the time of play, and is ignored if another
    action was played than the one drawn. Probabilities are renormalised over the available actions.

    Example:
        >>> import numpy as np
        >>> from bench_core import Task
        >>> task, rng = Task(actions=2, horizon=400), np.random.default_rng(0)
        >>> agent = Exp3S(task, rng)
        >>> played = []
        >>> for paying in [0] * 200 + [1] * 200:  # the action that pays changes half way
        ...     played.append(agent.act(0, None))
        ...     agent.learn(0, None, played[-1], float(played[-1] == paying))
        >>> played[-100:].count(1)
        86

    Args:
        changes: Υ, the number of changes to expect in the horizon T. It sets only the defaults
            below. Raise it for a problem that changes more often.
        exploration: γ, both the share of uniform play and the learning rate; by default min(1,
            √(K(Υ ln(KT) + e) / ((e − 1)T))), for K actions. Lower it to waste fewer steps, and to
            learn more slowly.
        sharing: α, the share of weight that is spread at each step; by default 1/T. Raise it to
            recover sooner after a change.
    """

    name = "exp3s"
    needs = ("bounded-rewards",)
    tuning: ClassVar = {"exploration": spanning(0.005, 1), "sharing": spanning(1e-7, 0.1)}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        changes: Count = 4,
        exploration: Discount | None = None,
        sharing: Share | None = None,
    ) -> None:
        actions, horizon = task.actions, task.horizon
        hardness = actions * (changes * math.log(actions * horizon) + math.e)
        self.rng, self.actions = rng, actions
        self.exploration = exploration or min(1.0, math.sqrt(hardness / ((math.e - 1) * horizon)))
        self.shared_weight = math.e * (1 / horizon if sharing is None else sharing) / actions
        self.weights = np.full((task.users, actions), 1 / actions)  # each row sums to 1
        self.chances = np.zeros(actions)
        # On other tasks, `learn` can work out an action's probability from the weights.
        self.keeps_notes, self.notes = task.late or task.changing_actions, Notes(task, 2)

    def chance(self, user: int, action: int) -> float:
        """The probability of playing an action, when all actions are available."""
        uniform = self.exploration / self.actions
        return float((1 - self.exploration) * self.weights[user, action] + uniform)

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        for action in range(self.actions):
            self.chances[action] = self.chance(user, action)
        if available is not None:
            self.restrict_chances(user, available)
        action = draw(self.chances, self.rng)
        if self.keeps_notes:
            note = self.notes.new()
            note[_ACTION], note[_CHANCE] = action, self.chances[action]
        return action

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        if self.keeps_notes:
            note = self.notes.at(age)
            if note[_ACTION] != action or note[_CHANCE] == 0:
                return  # the action was not drawn here, so its probability is unknown
            chance = float(note[_CHANCE])
        else:
            chance = self.chance(user, action)
        estimate, weights = reward / chance, self.weights[user]
        weights[action] *= math.exp(self.exploration * estimate / self.actions)
        total = 0.0
        for each in range(self.actions):
            weights[each] += self.shared_weight
            total += weights[each]
        for each in range(self.actions):
            weights[each] /= total

    def restrict_chances(self, user: int, available: Booleans) -> None:
        """Compute the probabilities of play when only some actions are available.

        Both the weights and the uniform exploration are renormalised over the available actions.
        """
        count, total = 0, 0.0
        for action in range(self.actions):
            if available[action]:
                count, total = count + 1, total + self.weights[user, action]
        if count == self.actions:
            return
        for action in range(self.actions):
            self.chances[action] = 0.0
            if available[action]:
                share = self.weights[user, action] / total if total > 0 else 1 / count
                self.chances[action] = (1 - self.exploration) * share + self.exploration / count
