"""LinUCB and linear Thompson sampling: the contextual baselines, which never forget."""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from bench_baselines.parameters import NotNegative, Positive
from bench_baselines.random_choice import best_of, is_available, random_action
from bench_baselines.ridge import RecursiveRidge
from bench_core import Agent, Booleans, Floats, Task, compiled


class _LinearAgent(Agent):
    """An agent whose model is a ridge regression that all users share.

    With one context for all actions, each action has its own regression. With a context for each
    action, a single regression serves them all. The order of the rows does not matter to a
    regression, so a late reward is learned like any other.
    """

    tuning: ClassVar = {
        "exploration": {"low": 0.01, "high": 30, "log": True},
        "ridge": {"low": 0.001, "high": 100, "log": True},
    }

    def __init__(self, task: Task, rng: Generator, exploration: float, ridge: float) -> None:
        self.rng, self.exploration = rng, float(exploration)
        self.model = RecursiveRidge(replace(task, actions=1) if task.per_action else task, ridge)
        self.scores = np.zeros(task.actions)
        self.has_learned = False

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        self.has_learned = True
        if context.ndim == 1:
            self.model.learn(context, action, reward)
        else:
            self.model.learn(context[action], 0, reward)


@compiled
class LinUCB(_LinearAgent):
    """LinUCB: plays the highest upper confidence bound of a ridge regression.

    An action's score is xᵀθ + α√(xᵀA⁻¹x), where θ is the ridge estimate and A = λI + Σxxᵀ. With one
    context for all actions, each action has its own θ, which is the paper's disjoint model. With a
    context for each action, one θ serves them all. All users share the model, and it never forgets.

    A late reward enters the regression when it arrives. While the very first reward is pending,
    the agent plays at random. With a shared context that happens anyway, because all scores tie.

    Li, Chu, Langford and Schapire, "A Contextual-Bandit Approach to Personalized News Article
    Recommendation" (2010).

    Example:
        >>> agent = LinUCB(Task(actions=2, features=2, horizon=50), np.random.default_rng(0))
        >>> contexts = np.eye(2)  # action i pays in context i
        >>> for i in [0, 1] * 25:
        ...     action = agent.act(0, contexts[i])
        ...     agent.learn(0, contexts[i], action, float(action == i))
        >>> [agent.act(0, context) for context in contexts]
        [0, 1]

    Args:
        exploration: α, the weight of the bonus. Raise it for noisy or large rewards, and lower it
            if the agent explores for too long.
        ridge: λ, which shrinks θ towards 0. Raise it if there are many noisy features, and lower
            it if the features are much smaller than 1.
    """

    name = "linucb"
    needs = ("context",)

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        exploration: NotNegative = 1.0,
        ridge: Positive = 1.0,
    ) -> None:
        super().__init__(task, rng, exploration, ridge)
        self.spreads_opening = task.late and task.per_action
        self.has_acted = False

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        if context.ndim == 1:
            self.model.predict(context)
        for action in range(self.scores.size):
            if not is_available(action, available):
                self.scores[action] = -np.inf
            elif context.ndim == 1:
                self.scores[action] = self.bound(action)
            else:
                self.model.predict(context[action])
                self.scores[action] = self.bound(0)
        if self.spreads_opening:
            if self.has_acted and not self.has_learned:
                return random_action(self.scores.size, self.rng, available)
            self.has_acted = True
        return best_of(self.scores, self.rng, available)

    def highest_index(self, user: int, context: Floats) -> float:
        """Return the highest upper confidence bound of the last decision."""
        return float(self.scores.max())

    def bound(self, model: int) -> float:
        """Return the upper confidence bound of regression number `model`, for the context that was
        last passed to the regression's `predict`."""
        width = self.exploration * math.sqrt(self.model.variances[model])
        return float(self.model.means[model] + width)


@compiled
class LinTS(_LinearAgent):
    """Linear Thompson sampling: plays the best action of a model drawn from the posterior.

    Each action has its own ridge regression, with the estimate θ and the matrix A = λI + Σxxᵀ. Its
    score is drawn from N(xᵀθ, v²·xᵀA⁻¹x), which is equivalent to drawing a whole θ from the
    posterior, but faster. All users share the model, and it never forgets. A late reward enters the
    regression when it arrives.

    Agrawal and Goyal, "Thompson Sampling for Contextual Bandits with Linear Payoffs" (2013).

    Example:
        >>> agent = LinTS(Task(actions=2, features=2, horizon=50), np.random.default_rng(0))
        >>> contexts = np.eye(2)  # action i pays in context i
        >>> for i in [0, 1] * 25:
        ...     action = agent.act(0, contexts[i])
        ...     agent.learn(0, contexts[i], action, float(action == i))
        >>> [agent.act(0, context) for context in contexts]
        [0, 1]

    Args:
        exploration: v, which scales the posterior's standard deviation. Raise it for noisy or
            large rewards, or if the agent settles on a poor action.
        ridge: λ, which shrinks θ towards 0. Raise it if there are many noisy features, and lower
            it if the features are much smaller than 1.
    """

    name = "lints"
    needs = ("shared-context",)

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        exploration: NotNegative = 0.2,
        ridge: Positive = 1.0,
    ) -> None:
        super().__init__(task, rng, exploration, ridge)

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        self.model.predict(context)
        for action in range(self.scores.size):
            if is_available(action, available):
                width = self.exploration * math.sqrt(self.model.variances[action])
                self.scores[action] = self.model.means[action] + width * self.rng.standard_normal()
            else:
                self.scores[action] = -np.inf
        return best_of(self.scores, self.rng, available)
