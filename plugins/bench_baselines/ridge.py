import math

import numpy as np
from numpy.typing import NDArray

from bench_core import Task, compiled

_MOST_NUMBERS = 250_000_000  # 2 GB


@compiled(boundscheck=False)
class Ridge:
    """A ridge regression for each action, with no intercept.

    It keeps a square root S of A⁻¹ = SSᵀ (Potter's update), so the variance xᵀA⁻¹x is a sum of
    squares, which rounding cannot make negative. Actions are the last axis, so that the inner
    loops run over them.
    """

    def __init__(self, task: Task, ridge: float) -> None:
        self.actions, self.features = task.actions, task.features
        if task.actions * task.features**2 > _MOST_NUMBERS:
            raise ValueError(f"actions × features² is over the limit, {_MOST_NUMBERS:,}")
        self.root = np.zeros((task.features, task.features, task.actions))
        self.root[np.diag_indices(task.features)] = 1 / math.sqrt(ridge)
        self.weights = np.zeros((task.features, task.actions))
        self.means, self.variances = np.zeros(task.actions), np.zeros(task.actions)
        self.spread = np.zeros((task.features, task.actions))  # Sᵀx for every action
        self.played = np.zeros(task.features)  # Sᵀx for one

    def predict(self, context: NDArray[np.float64]) -> None:
        """Fill `means` with xᵀθ, and `variances` with xᵀA⁻¹x."""
        self.means.fill(0.0)
        self.variances.fill(0.0)
        self.spread.fill(0.0)
        for row in range(self.features):
            value = context[row]
            if value == 0:
                continue
            for action in range(self.actions):
                self.means[action] += value * self.weights[row, action]
            for column in range(self.features):
                for action in range(self.actions):
                    self.spread[column, action] += value * self.root[row, column, action]
        for column in range(self.features):
            for action in range(self.actions):
                self.variances[action] += self.spread[column, action] * self.spread[column, action]

    def learn(self, context: NDArray[np.float64], action: int, reward: float) -> None:
        error, scale = reward, 1.0
        self.played.fill(0.0)
        for row in range(self.features):
            if context[row] != 0:
                error -= context[row] * self.weights[row, action]
                for column in range(self.features):
                    self.played[column] += context[row] * self.root[row, column, action]
        for column in range(self.features):
            scale += self.played[column] * self.played[column]
        step, shrink = error / scale, 1 / (scale + math.sqrt(scale))
        for row in range(self.features):
            gain = 0.0
            for column in range(self.features):
                gain += self.root[row, column, action] * self.played[column]
            self.weights[row, action] += gain * step
            for column in range(self.features):
                self.root[row, column, action] -= gain * shrink * self.played[column]
