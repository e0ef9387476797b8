"""The base classes and default settings of the linear agents that forget.

All users share one model, so time counts the decisions of all users, and T is their total. With a
context for each action, one vector of coefficients θ serves all actions. With a shared context,
each action has its own θ.
"""

import math

import numpy as np
from numpy.random import Generator

from bench_baselines import best_of, is_available, random_action
from bench_baselines.parameters import spanning
from bench_core import Agent, Booleans, Floats, Task, compiled
from bench_linear.cholesky_ridge import CholeskyRidge
from bench_linear.late_reward_clock import RewardClock

EXPLORATION, RIDGES = spanning(0.003, 3), spanning(0.003, 30)

# The default β for bounded rewards. The β of the proofs is about ten times as large, and plays
# almost at random on rewards of 0 or 1.
_BOUNDED_BETA = 0.5


def forgetting_rate(task: Task, budget: float) -> float:
    """Return the default rate of forgetting, which is both 1 − discount and 1 / window.

    It is (budget / dT)^⅔, and at most ½. Here `budget` is the expected total drift of the
    coefficients, d is the number of features, and T is the number of decisions over all users.
    """
    return float(min(0.5, (budget / (task.features * task.horizon * task.users)) ** (2 / 3)))


def model_count(task: Task) -> int:
    """Return the number of regressions: 1 if each action has its own context, else one per action.

    The regressions divide the rewards among them, so the agent needs a memory this many times as
    long as for a single regression.
    """
    return 1 if task.per_action else task.actions


def default_exploration(task: Task, ridge: float, radius: float) -> float:
    """Return the default of `exploration`, the factor on the confidence radius √ridge + √radius.

    It is 1 for real-valued rewards. For bounded rewards, it scales the confidence radius to ½.
    `radius` is the noise's term once the agent's memory is full.
    """
    if task.rewards == "real":
        return 1.0
    return _BOUNDED_BETA / (math.sqrt(ridge) + math.sqrt(radius))


class ForgettingLinearAgent(Agent):
    """An agent whose model is a ridge regression that can forget."""

    needs = ("context",)

    def __init__(self, task: Task, rng: Generator, ridge: float, squared: bool = False) -> None:
        self.rng, self.features, self.per_action = rng, task.features, task.per_action
        self.model = CholeskyRidge(model_count(task), task.features, ridge, squared)
        self.scores = np.zeros(task.actions)
        self.clock = RewardClock(task)

    def model_of(self, action: int) -> int:
        """Return the index of the regression that predicts this action."""
        return 0 if self.per_action else action

    def add(
        self, context: Floats, action: int, reward: float, discount: float, age: int = 0
    ) -> tuple[float, float]:
        """Discount the regression's earlier rewards, and add this reward.

        Return the factor that was applied to the earlier rewards, and the weight of the new reward.
        """
        fade, weight = self.clock.discounts(discount, age)
        self.model.fade(fade)
        self.model.add(self.model_of(action), features_of(context, action), reward, 1.0, weight)
        return fade, weight


class ForgettingLinUCB(ForgettingLinearAgent):
    """The base class of the LinUCB agents that forget. Subclasses decide how to forget.

    It plays the action with the highest upper confidence bound. That is the predicted reward plus
    the confidence radius β times the prediction's uncertainty, called its width.

    While rewards are pending, the widths come from a second regression, `plays`, which counts each
    action when it is played. This is the idea of Desautels, Krause and Burdick, "Parallelizing
    Exploration-Exploitation Tradeoffs in Gaussian Process Bandit Optimization" (2014). Without it,
    the agent would spend each delay on whichever action its memory lacked, and so take all actions
    in turn. A subclass makes `plays` forget as fast as its model, usually by `play_discount`.
    """

    def __init__(
        self, task: Task, rng: Generator, ridge: float, exploration: float, squared: bool
    ) -> None:
        super().__init__(task, rng, ridge, squared)
        self.ridge, self.exploration = float(ridge), float(exploration)
        models = model_count(task) if task.longest_delay > 0 else 0
        self.plays, self.play_discount = CholeskyRidge(models, task.features, ridge, squared), 1.0

    def radius(self) -> float:
        """Return B, the noise's term in the confidence radius √ridge + √B, which scales the
        bonus."""
        raise NotImplementedError

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        self.clock.count_decision()
        if self.clock.awaits_first_reward():
            action = random_action(self.scores.size, self.rng, available)
        else:
            self.score(context, available)
            action = best_of(self.scores, self.rng, available)
        if self.clock.delayed:
            share = self.clock.told_share()  # the probability that this play's reward will come
            self.plays.fade(self.play_discount**share)
            self.plays.add(self.model_of(action), features_of(context, action), 0.0, share)
        return action

    def score(self, context: Floats, available: Booleans | None) -> None:
        """Put the upper confidence bound of each available action in `scores`."""
        beta = self.exploration * (math.sqrt(self.ridge) + math.sqrt(self.radius()))
        pending = self.clock.awaits_previous_reward()
        for action in range(self.scores.size):
            if is_available(action, available):
                model, x = self.model_of(action), features_of(context, action)
                mean, width = self.model.estimate(model, x)
                if pending:
                    _, width = self.plays.estimate(model, x)
                self.scores[action] = mean + beta * width


@compiled
def features_of(context: Floats, action: int) -> Floats:
    """Return the action's row of the context, or the whole context if all actions share it."""
    if context.ndim == 1:
        return context
    row: Floats = context[action]
    return row
