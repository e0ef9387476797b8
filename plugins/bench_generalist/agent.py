"""The agent `generalist`, and which of its models it builds for a task."""

from numpy.random import Generator

from bench_belief.late_reward_timeline import Timeline
from bench_core import Agent, Booleans, Floats, Task, compiled
from bench_generalist.arms import ArmsModel
from bench_generalist.classifier import Classifier
from bench_generalist.linear_model import LinearModel
from bench_generalist.model_selector import Model, ModelSelector


@compiled
class Generalist(Agent):
    """Learns how the problem changes, and explores as much as that rate of change makes worthwhile.

    It holds up to three models, and follows the one that has lately predicted the rewards best.
    The first ignores the context. It averages changepoint filters (Adams and MacKay, 2007) and
    Kalman filters of each action's mean, and plays an approximate Gittins index (Gittins, 1979).
    The second is a Kalman filter of a linear model, with upper confidence bounds. The third is an
    ensemble of online classifiers. This benchmark's authors wrote the agent, with its problems in
    view, and it has no paper.

    A late reward enters each model at the step of its play. Pending rewards reduce an action's
    variance as if they had arrived, so a batch is not spent on one uncertain action. An action that
    becomes available starts from the prior that was learned from the others.

    Example:
        >>> import numpy as np
        >>> agent = Generalist(Task(actions=3, horizon=60), np.random.default_rng(0))
        >>> context = np.zeros(0)
        >>> for best in [0] * 30 + [2] * 30:
        ...     action = agent.act(0, context)
        ...     agent.learn(0, context, action, float(action == best))
        >>> action
        2
    """

    name = "generalist"
    revision = 2

    def __init__(self, task: Task, rng: Generator) -> None:
        self.timeline = Timeline(task)
        first, *others = self.build_models(task, rng)
        self.model = first
        for model in others:
            self.model = ModelSelector(model, self.model, task.rewards == "binary")

    def build_models(self, task: Task, rng: Generator) -> list[Model]:
        """Returns the models that fit the task. The last of them makes the first decisions."""
        models: list[Model] = [ArmsModel(task, rng, self.timeline)]
        if task.features:
            models.append(LinearModel(task, rng, self.timeline))
        if task.features and not task.per_action and task.rewards != "real":
            models.append(Classifier(task, rng, self.timeline))
        return models

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        self.timeline.begin(user)
        action = self.model.act(user, context, available)
        self.timeline.propose(user, action)
        return action

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        self.timeline.receive(user, age)
        self.model.learn(user, context, action, reward)
