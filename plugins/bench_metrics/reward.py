import numpy as np

from bench_core import Block, Booleans, Floats, Integers, Metric, Task
from bench_metrics.tally import Tally, ratio


class MeanReward(Metric):
    """The reward that was drawn, averaged over a user's steps. On a labelled stream, accuracy."""

    name = "mean-reward"
    lower_is_better = False
    uses_means = False

    def __init__(self, task: Task) -> None:
        self.tally = Tally(task)

    def update(self, block: Block, actions: Integers, available: Booleans | None = None) -> None:
        self.tally.add(block.users, block.rewards[np.arange(len(actions)), actions])

    def values(self) -> Floats:
        return ratio(self.tally.totals, self.tally.steps.astype(float))

    def curve(self) -> Floats:
        steps = np.minimum(self.tally.checkpoints, self.tally.steps[:, None])
        return ratio(self.tally.curve(), steps.astype(float))
