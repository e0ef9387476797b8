import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from annotated_types import Ge, Interval
from numpy.random import Generator

from bench_core import Block, Environment, Floats, Integers, Task, kernel
from bench_simulated.arrays import one_hot
from bench_simulated.intercept import with_constant
from bench_simulated.parameters import Count
from bench_simulated.turns import turns

_MOST_COORDINATES = 1_000_000


class MovingRBF(Environment):
    """Classes that are mixtures of moving Gaussians. Each is an action, and the label pays 1.

    Centroids start anywhere in the cube [−1, 1]ᵈ, move straight, and bounce off its walls. A point
    is drawn round a random centroid, whose class is the label. The means are the classes' chances
    given the point. After Bifet, Holmes, Pfahringer, Kirkby and Gavaldà, "New Ensemble Methods for
    Evolving Data Streams" (2009), whose centroids differ in weight and spread.

    Args:
        horizon: Steps to play.
        actions: How many classes there are.
        features: d, the point's dimensions. The context has a constant too, and a mean square
            norm of about 1.
        centroids: How many each class has. With one, the boundaries are linear.
        spread: A point's standard deviation round its centroid, in each dimension.
        speed: The distance that a centroid moves in a step.
    """

    name = "moving-rbf"

    def __init__(
        self,
        rng: Generator,
        *,
        horizon: Count = 10_000,
        actions: Annotated[int, Ge(2)] = 4,
        features: Annotated[int, Interval(ge=1, le=1000)] = 5,
        centroids: Count = 5,
        spread: Annotated[float, Interval(ge=0.001, le=10)] = 0.2,
        speed: Annotated[float, Interval(ge=0, le=1)] = 0.0003,
    ) -> None:
        self.task = Task(actions=actions, features=features + 1, horizon=horizon)
        if actions * centroids * features > _MOST_COORDINATES:
            raise ValueError(
                f"centroids: actions × centroids × features is over the limit, "
                f"{_MOST_COORDINATES:,}. Lower one of them"
            )
        self.spread, shape = float(spread), (actions * centroids, features)
        layout, self.picks, self.scatter = rng.spawn(3)
        self.starts, headings = layout.uniform(-1, 1, shape), layout.standard_normal(shape)
        self.velocities = speed * headings / np.linalg.norm(headings, axis=1, keepdims=True)

    def blocks(self, size: int) -> Iterator[Block]:
        actions, (centroids, features) = self.task.actions, self.starts.shape
        usual_norm = math.sqrt(features * (1 / 3 + self.spread**2))
        for users, steps in turns(self.task, size):
            picked = (self.picks.random(len(steps)) * centroids).astype(np.int64)
            points = self.scatter.normal(0, self.spread, (len(steps), features))
            means = np.zeros((len(steps), actions))
            _place(self.starts, self.velocities, self.spread, steps, picked, points, means)
            yield Block(
                users=users,
                contexts=with_constant(points / usual_norm),
                means=means,
                rewards=one_hot(picked % actions, actions),
            )


@kernel
def _place(
    starts: Floats,
    velocities: Floats,
    spread: float,
    steps: Integers,
    picked: Integers,
    points: Floats,
    means: Floats,
) -> None:
    """Moves `points` from round 0 to round their centroids, and fills `means` by Bayes' rule.
    Centroid c is of class c modulo the number of classes."""
    centroids, features = starts.shape
    places, squares = np.empty((centroids, features)), np.empty(centroids)
    for row in range(steps.size):
        for centroid in range(centroids):
            for axis in range(features):
                # Bouncing between −1 and 1 is a triangle wave of period 4.
                free = starts[centroid, axis] + velocities[centroid, axis] * steps[row] + 1
                places[centroid, axis] = 1 - abs(free - 4 * math.floor(free / 4) - 2)
        for axis in range(features):
            points[row, axis] += places[picked[row], axis]
        nearest = math.inf
        for centroid in range(centroids):
            square = 0.0
            for axis in range(features):
                gap = points[row, axis] - places[centroid, axis]
                square += gap * gap
            squares[centroid], nearest = square, min(nearest, square)
        total = 0.0
        for centroid in range(centroids):
            density = math.exp((nearest - squares[centroid]) / (2 * spread * spread))
            means[row, centroid % means.shape[1]] += density
            total += density
        for action in range(means.shape[1]):
            means[row, action] /= total
