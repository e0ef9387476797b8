"""A run's position: two integers that say which decision is being made, and whose code is running.

A worker keeps them in a memory-mapped file, so that a crash or a timeout can still be reported with
its step.
"""

import numpy as np

from bench_core.contracts.arrays import Integers

DECISION, STAGE = 0, 1  # a decision is (step − 1) × users + user, or -1
AGENT, ENVIRONMENT, FIRST_METRIC = 0, 1, 2


def new_position() -> Integers:
    return np.array([-1, AGENT], np.int64)


def step_and_user(decision: int, users: int) -> tuple[int, int]:
    """Decode the integer that identifies a decision into its step, counted from 1, and its user."""
    return decision // users + 1, decision % users
