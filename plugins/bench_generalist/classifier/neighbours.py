import math

import numpy as np

from bench_core import Floats, Task, compiled

MEMORY = 1024  # contexts; searching them is the slowest part
MOST = 10  # neighbours that vote


@compiled(boundscheck=False)
class Neighbours:
    """The latest contexts, each with what was believed of its answer."""

    def __init__(self, task: Task) -> None:
        self.places = np.zeros((task.features, MEMORY), np.float32)
        self.answers = np.zeros((MEMORY, task.actions), np.float32)
        self.distances, self.count = np.zeros(MEMORY, np.float32), 0
        self.nearest, self.rows = np.zeros(MOST, np.float32), np.zeros(MOST, np.int64)

    def measure(self, features: Floats) -> None:
        distances, places = self.distances, self.places
        for row in range(MEMORY):
            distances[row] = 0.0
        for i in range(features.size):
            own = np.float32(features[i])
            for row in range(MEMORY):
                gap = places[i, row] - own
                distances[row] += gap * gap

    def vote(self, votes: Floats, span: int, count: int) -> None:
        """Adds those of the `count` nearest among the last `span`. Of equals, the newer wins."""
        distances, nearest, rows, bar = self.distances, self.nearest, self.rows, np.inf
        for rank in range(count):
            nearest[rank] = np.inf
        for age in range(min(span, self.count)):
            row = (self.count - 1 - age) % MEMORY
            if distances[row] < bar:
                rank = count - 1
                while rank and nearest[rank - 1] > distances[row]:
                    nearest[rank], rows[rank] = nearest[rank - 1], rows[rank - 1]
                    rank -= 1
                nearest[rank], rows[rank] = distances[row], row
                bar = nearest[count - 1]
        for rank in range(min(count, self.count)):
            weight = 1 / math.sqrt(1 + rank)
            for action in range(votes.size):
                votes[action] += weight * self.answers[rows[rank], action]

    def learn(self, features: Floats, answer: Floats) -> None:
        row = self.count % MEMORY
        for i in range(features.size):
            self.places[i, row] = features[i]
        for action in range(answer.size):
            self.answers[row, action] = answer[action]
        self.count += 1
