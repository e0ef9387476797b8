"""The `mean-reward` metric, which also works on environments that do not know their means."""

import numpy as np

from bench_core import Block, Booleans, Floats, Integers, Metric, Task
from bench_metrics.running_sums import RunningSums, ratio


class MeanReward(Metric):
    """The average reward that a user received. On a labelled stream, this is the accuracy."""

    name = "mean-reward"
    lower_is_better = False
    uses_means = False

    def __init__(self, task: Task) -> None:
        self.sums = RunningSums(task)

    def update(self, block: Block, actions: Integers, available: Booleans | None = None) -> None:
        self.sums.add(block.users, block.rewards[np.arange(len(actions)), actions])

    def values(self) -> Floats:
        return ratio(self.sums.totals, self.sums.steps.astype(float))

    def curve(self) -> Floats:
        steps = np.minimum(self.sums.checkpoints, self.sums.steps[:, None])
        return ratio(self.sums.curve(), steps.astype(float))
