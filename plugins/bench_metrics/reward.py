"""The metrics of reward, which also work on environments that do not know their means."""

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


class EstimatedReward(MeanReward):
    """The mean reward per row that an agent would have earned on a replayed log.

    It averages the log's unbiased estimates for the actions that the agent chose, over all rows.
    Every row counts equally, whoever its user is. It is left out where there are no estimates.
    """

    name = "estimated-reward"
    uses_estimates = True

    def update(self, block: Block, actions: Integers, available: Booleans | None = None) -> None:
        # Where every action's reward is known, that reward is its own unbiased estimate.
        estimates = block.rewards if block.estimates is None else block.estimates
        self.sums.add(block.users, estimates[np.arange(len(actions)), actions])

    def weights(self) -> Floats:
        return self.sums.steps.astype(float)
