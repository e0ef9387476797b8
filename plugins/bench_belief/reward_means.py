import numpy as np

from bench_core import Task, compiled

_CERTAIN = 0.9999  # not 1, so that no reward is impossible
_NOISY, _FIRST_REWARDS = 0.8, 10.0  # the right action's mean starts as if from so many rewards
_LEAST_RATE = 0.003  # for each round of all users, so that the means can move on
_HIGHEST_WRONG, _LEAST_GAP = 0.9, 0.05  # keep the right action the better one


@compiled(boundscheck=False)
class Payoffs:
    """The mean reward of a wrong action and of the right one: 0 and 1, or if `noisy`, learned."""

    def __init__(self, task: Task, noisy: bool) -> None:
        right = _NOISY if noisy else _CERTAIN
        self.noisy, self.least_rate = noisy, _LEAST_RATE / task.users
        self.means, self.counts = np.array([1 - right, right]), np.full(2, _FIRST_REWARDS)

    def likelihood(self, right: bool, reward: float) -> float:
        mean = self.means[int(right)]
        return float(reward * mean + (1 - reward) * (1 - mean))

    def learn(self, right: bool, reward: float) -> None:
        if self.noisy:
            means, side = self.means, int(right)
            self.counts[side] += 1
            means[side] += max(1 / self.counts[side], self.least_rate) * (reward - means[side])
            means[0] = min(max(means[0], 1 - _CERTAIN), _HIGHEST_WRONG)
            means[1] = min(max(means[1], means[0] + _LEAST_GAP), _CERTAIN)
