"""The `moving-rbf` environment: classification where each class is a set of moving clusters."""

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
from bench_simulated.user_turns import turns

_MOST_COORDINATES = 1_000_000  # every centroid's position is computed again at each step


class MovingRBF(Environment):
    """Classification where each class is a mixture of moving Gaussians. Guessing the label pays 1.

    Each class is an action. The centroids of the Gaussians start at random in the cube [−1, 1]ᵈ,
    move in straight lines, and bounce off its walls. A point is drawn around a random centroid, and
    that centroid's class is the label. An action's mean is the probability of its class given the
    point. The design follows Bifet, Holmes, Pfahringer, Kirkby and Gavaldà, "New Ensemble Methods
    for Evolving Data Streams" (2009), whose centroids also differ in weight and spread.

    Args:
        horizon: The number of steps.
        actions: The number of classes.
        features: The dimension d of a point. The context also has a constant feature, and its mean
            squared norm is about 1.
        centroids: The number of centroids of each class. With one, the class boundaries are linear.
        spread: The standard deviation of a point around its centroid, in each dimension.
        speed: The distance that a centroid moves in one step.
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
        layout_rng, self.centroid_rng, self.point_rng = rng.spawn(3)
        self.starts, headings = layout_rng.uniform(-1, 1, shape), layout_rng.standard_normal(shape)
        self.velocities = speed * headings / np.linalg.norm(headings, axis=1, keepdims=True)

    def blocks(self, size: int) -> Iterator[Block]:
        actions, (centroids, features) = self.task.actions, self.starts.shape
        typical_norm = math.sqrt(features * (1 / 3 + self.spread**2))
        for users, steps in turns(self.task, size):
            picked = (self.centroid_rng.random(len(steps)) * centroids).astype(np.int64)
            points = self.point_rng.normal(0, self.spread, (len(steps), features))
            means = np.zeros((len(steps), actions))
            _place_points(self.starts, self.velocities, self.spread, steps, picked, points, means)
            yield Block(
                users=users,
                contexts=with_constant(points / typical_norm),
                means=means,
                rewards=one_hot(picked % actions, actions),
            )


@kernel
def _place_points(
    starts: Floats,
    velocities: Floats,
    spread: float,
    steps: Integers,
    picked: Integers,
    points: Floats,
    means: Floats,
) -> None:
    """Turns the noise in `points` into points around the `picked` centroids, and fills `means` with
    each class's probability given the point, by Bayes' rule.

    Both arrays are changed in place. Centroid c belongs to class c modulo the number of classes.
    """
    centroids, features = starts.shape
    positions, squared_distances = np.empty((centroids, features)), np.empty(centroids)
    for row in range(steps.size):
        for centroid in range(centroids):
            for axis in range(features):
                # Bouncing between −1 and 1 is a triangle wave of period 4.
                unreflected = starts[centroid, axis] + velocities[centroid, axis] * steps[row] + 1
                positions[centroid, axis] = 1 - abs(
                    unreflected - 4 * math.floor(unreflected / 4) - 2
                )
        for axis in range(features):
            points[row, axis] += positions[picked[row], axis]
        nearest = math.inf
        for centroid in range(centroids):
            squared_distance = 0.0
            for axis in range(features):
                gap = points[row, axis] - positions[centroid, axis]
                squared_distance += gap * gap
            squared_distances[centroid], nearest = squared_distance, min(nearest, squared_distance)
        total = 0.0
        # Densities are relative to the nearest centroid's, so that they cannot all underflow to 0.
        for centroid in range(centroids):
            density = math.exp((nearest - squared_distances[centroid]) / (2 * spread * spread))
            means[row, centroid % means.shape[1]] += density
            total += density
        for action in range(means.shape[1]):
            means[row, action] /= total
