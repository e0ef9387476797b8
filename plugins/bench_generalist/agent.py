from numpy.random import Generator

from bench_core import Agent, Floats, Task, compiled
from bench_generalist.arms import Arms
from bench_generalist.classifier import Answers
from bench_generalist.linear_model import Lines
from bench_generalist.model_selector import Contest, Model


def model_for(task: Task, rng: Generator, without: str = "") -> Model:
    """`without` names a part to leave out, for the ablation."""
    model: Model = Arms(task, rng, without)
    binary = task.rewards == "binary"
    if task.features and without != "lines":
        model = Contest(Lines(task, rng, without), model, binary)
    if task.features and not task.per_action and task.rewards != "real" and without != "answers":
        model = Contest(Answers(task, rng, without), model, binary)
    return model


@compiled
class Generalist(Agent):
    """Learns how the problem changes, and explores as far as that repays.

    It holds models of jumps, of drift and of the context, and follows whichever has lately
    predicted the rewards best. This benchmark's authors wrote it, with its problems in view.
    """

    name = "generalist"
    revision = 2

    def __init__(self, task: Task, rng: Generator) -> None:
        self.model = model_for(task, rng)

    def act(self, user: int, context: Floats) -> int:
        return self.model.act(user, context)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        self.model.learn(user, context, action, reward)
