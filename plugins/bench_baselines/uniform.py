from numpy.random import Generator

from bench_baselines.choosing import below
from bench_core import Agent, Floats, Task, compiled


@compiled
class Uniform(Agent):
    """Play at random. A control: its normalized regret is 1 in expectation."""

    name = "uniform"

    def __init__(self, task: Task, rng: Generator) -> None:
        self.actions, self.rng = task.actions, rng

    def act(self, user: int, context: Floats) -> int:
        return below(self.actions, self.rng)
