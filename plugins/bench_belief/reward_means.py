"""The filter's observation model: what the best action pays, and what the others pay."""

import numpy as np

from bench_core import Task, compiled

_CERTAIN = 0.9999  # less than 1, so that no reward is impossible
_NOISY_START, _PRIOR_REWARDS = 0.8, 10.0  # the best action's first mean, and its weight in rewards
_LEAST_RATE = 0.003  # of learning, for each round of all users, so that the means can drift
_HIGHEST_OTHER, _LEAST_GAP = 0.9, 0.05  # these keep the best action's mean above the others'


@compiled(boundscheck=False)
class RewardMeans:
    """Holds the mean reward of the best action, and one mean reward for all other actions.

    `means[1]` is the best action's mean reward, and `means[0]` is every other action's.

    If `noisy`, they are running averages. Otherwise they are fixed at almost 1 and almost 0.
    """

    def __init__(self, task: Task, noisy: bool) -> None:
        best = _NOISY_START if noisy else _CERTAIN
        self.noisy, self.least_rate = noisy, _LEAST_RATE / task.users
        self.means, self.counts = np.array([1 - best, best]), np.full(2, _PRIOR_REWARDS)

    def likelihood(self, is_best: bool, reward: float) -> float:
        """Returns the likelihood of a reward, given whether the action played was the best one.

        It is the Bernoulli likelihood, interpolated for a reward between 0 and 1.
        """
        mean = self.means[int(is_best)]
        return float(reward * mean + (1 - reward) * (1 - mean))

    def learn(self, is_best: bool, reward: float) -> None:
        if self.noisy:
            means, side = self.means, int(is_best)
            self.counts[side] += 1
            means[side] += max(1 / self.counts[side], self.least_rate) * (reward - means[side])
            means[0] = min(max(means[0], 1 - _CERTAIN), _HIGHEST_OTHER)
            means[1] = min(max(means[1], means[0] + _LEAST_GAP), _CERTAIN)
