"""Tuning plays no row of a recorded stream that the same setting is scored on."""

import numpy as np
import pytest

from bench_core import Block, Environment, Task
from bench_core.data.store import Store
from bench_core.plan.planner import Planner
from bench_core.suite.loading import load_suite
from support import Heard


class Recorded(Environment):
    def __init__(self, rng, *, horizon: int):
        self.task = Task(actions=2, horizon=horizon)

    def blocks(self, size):
        means = np.tile([0.0, 1.0], (rows := self.task.horizon, 1))
        yield Block(users=np.zeros(rows, int), contexts=means[:, :0], means=means, rewards=means)


GRID = [{"use": Recorded, "grid": {"horizon": [50, 400]}}]
PAIR = [{"use": Recorded, "label": str(n), "horizon": n, "track": "t"} for n in (50, 400)]


@pytest.mark.parametrize(
    ("environments", "scope", "tuned"),
    [(GRID, "environment", [10, 10]), (PAIR, "track", [10, 10]), (PAIR, "environment", [10, 80])],
)
def test_points_that_share_a_setting_are_tuned_on_the_shortest_fifth(environments, scope, tuned):
    suite = load_suite(
        {"environments": environments, "agents": ["ucb"], "tuning": {"scope": scope}}
    )
    planner = Planner(suite, Store(None, True, Heard()))
    trials, scored = (planner.plan(suite.agents, tuning=flag).batches for flag in (True, False))
    assert [each.job.environment.view.rows for each in trials] == [range(n) for n in tuned]
    assert [each.job.task.horizon for each in trials] == tuned
    assert [each.job.environment.view.rows for each in scored] == [range(10, 50), range(80, 400)]
