from numpy.random import Generator

from bench_baselines.choosing import random_action
from bench_core import Agent, Booleans, Floats, Task, compiled


@compiled
class Uniform(Agent):
    """Play at random. A control: its normalized regret is 1 in expectation."""

    name = "uniform"

    def __init__(self, task: Task, rng: Generator) -> None:
        self.actions, self.rng = task.actions, rng

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        return random_action(self.actions, self.rng, available)
