"""The control that plays at random."""

from numpy.random import Generator

from bench_baselines.random_choice import random_action
from bench_core import Agent, Booleans, Floats, Task, compiled


@compiled
class Uniform(Agent):
    """Plays an available action at random, and learns nothing.

    It is the control that other agents are measured against: its normalized regret is 1 in
    expectation.

    Example:
        >>> import numpy as np
        >>> from bench_core import Task
        >>> task, rng = Task(actions=2, horizon=400), np.random.default_rng(0)
        >>> agent = Uniform(task, rng)
        >>> played = []
        >>> for paying in [1] * 400:  # only action 1 pays
        ...     played.append(agent.act(0, None))
        ...     agent.learn(0, None, played[-1], float(played[-1] == paying))
        >>> played[-100:].count(1)
        52
    """

    name = "uniform"

    def __init__(self, task: Task, rng: Generator) -> None:
        self.actions, self.rng = task.actions, rng

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        return random_action(self.actions, self.rng, available)
