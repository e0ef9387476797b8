import numpy as np
from numpy.typing import NDArray

from bench_core import Block, Metric, Task
from bench_metrics.tally import Tally, ratio


class MeanReward(Metric):
    """The reward that was drawn, averaged over a user's steps. On a labelled stream, accuracy."""

    name = "mean-reward"
    lower_is_better = False
    uses_means = False

    def __init__(self, task: Task) -> None:
        self.tally = Tally(task)

    def update(self, block: Block, actions: NDArray[np.int64]) -> None:
        self.tally.add(block.users, block.rewards[np.arange(len(actions)), actions])

    def values(self) -> NDArray[np.float64]:
        return ratio(self.tally.totals, self.tally.steps.astype(float))

    def curve(self) -> NDArray[np.float64]:
        steps = np.minimum(self.tally.checkpoints, self.tally.steps[:, None])
        return ratio(self.tally.curve(), steps.astype(float))
