"""Agents that share their draws get the figures that they would get alone."""

from pathlib import Path

import pandas as pd
import pytest

from bench_core.data.store import Store
from bench_core.plan.planner import Planner
from bench_core.suite.loading import load_suite
from bench_core.workers.backlog import Backlog
from bench_core.workers.time_left import TimeLeft
from support import WALK, Heard, bench, counts, manifest, regrets, suite, write

SOURCE = """
import os
from pathlib import Path
import numpy as np
from bench_core import Agent, Block, Environment, Task, compiled

class Logged(Environment):
    cache_inputs = ()

    def __init__(self, rng, *, horizon: int = 300, sloppy: bool = False):
        self.task, self.rng = Task(actions=3, features=2, horizon=horizon), rng
        self.rng = np.random if sloppy else rng

    def blocks(self, size):
        for _ in range(self.task.horizon // 100):
            means = self.rng.random((100, 3))
            yield Block(users=np.zeros(100, int), contexts=means[:, :2], means=means,
                        rewards=means > 0.5)
        with open("draws.log", "a") as log:
            print(self.task.horizon, file=log)

@compiled
class Mine(Agent):
    totals, cache_inputs = np.zeros(3), ()

    def __init__(self, task, rng, *, habit: str = "", megabytes: int = 0, number: int = 0):
        self.habit = ["", "global", "class", "spawn", "file", "raise", "hang", "exit"].index(habit)
        self.rng = rng.spawn(1)[0] if habit == "spawn" else rng
        self.sums = Mine.totals if habit == "class" else np.zeros(3)
        self.ballast = np.ones(megabytes * 125_000)
        self.shift = int(Path("shi" + "ft").read_text()) if habit == "file" else number
        if habit == "exit":
            os._exit(3)

    def act(self, user, context):
        if self.habit == 5 and self.sums.sum() > 70:
            raise ValueError("enough")
        while self.habit == 6 and self.sums[0] >= 0:
            self.sums[0] += 1
        draw = np.random.random() if self.habit == 1 else self.rng.random()
        return (int(draw * 2 + self.sums[0]) + self.shift) % 3

    def learn(self, user, context, action, reward):
        self.sums[action] += reward
"""
LOGGED = '[[environments]]\nuse = "mine.py:Logged"\n'


@pytest.fixture(autouse=True)
def source():
    write("mine.py", SOURCE)
    write("shift", "0")


def row(habit, number=0):
    return f'mine.py:Mine;label = "{habit}{number}"\nhabit = "{habit}"\nnumber = {number}'


def runs(folder="results/suite"):
    return pd.read_csv(Path(folder, "runs.csv")).set_index(["agent", "repeat", "metric"]).value


def draws():
    return list(map(int, Path("draws.log").read_text().split()))


def test_a_repeat_is_drawn_once_and_each_run_is_cached_by_itself():
    rows = ["ucb", "linucb", row(""), row("file")]
    bench("run", suite(*rows, environments=LOGGED), "--jobs", 1)
    assert len(draws()) == 3 + 2  # and once for the cross-check of each of the user's agents
    write("shift", "1")
    bench("run", suite(*rows, "uniform", environments=LOGGED), "--jobs", 1)
    assert counts() == (6, 9)


@pytest.mark.parametrize("world", ["", "sloppy = true"])
def test_figures_depend_neither_on_company_nor_on_workers(world):
    rows = ["lints", *(row(habit, n) for habit in ("global", "class", "spawn") for n in (0, 1))]
    for jobs in (1, 2):
        name = suite(*rows, environments=LOGGED + world)
        assert bench("run", name, "--no-cache", "--jobs", jobs, "--out", jobs).exit_code == 0
    assert runs("1").equals(runs("2"))
    for one in (rows[0], rows[2], rows[4], rows[6]):
        bench("run", suite(one, environments=LOGGED + world), "--no-cache", "--jobs", 1)
        assert runs().equals(runs("1")[runs().index])


def test_a_fault_in_a_group_costs_only_its_own_cell():
    rows = ["ucb", row("raise"), row("hang"), row(""), row("exit")]
    done = bench("run", suite(*rows, head="repeats = 1", environments=LOGGED), "--timeout", 1)
    messages = {failure["agent"]: failure["message"] for failure in manifest()["failures"]}
    assert (done.exit_code, len(messages)) == (1, 3)
    assert 'raise ValueError("enough")' in messages["raise0"]
    assert "timeout of 1 s" in messages["hang0"]
    assert "status 3" in messages["exit0"]
    name = suite("ucb", row(""), head="repeats = 1", environments=LOGGED)
    bench("run", name, "--no-cache", "--out", "sound")
    assert regrets() == regrets("sound")


def test_large_agents_are_not_held_at_once():
    large = "mine.py:Mine;megabytes = 200\ngrid.number = [0, 1, 2, 3, 4, 5]"
    assert bench("run", suite(large, environments=LOGGED), "--jobs", 1).exit_code == 0
    assert len(draws()) >= 6 * 3  # each meets the draws afresh, once the last has gone


def batches(*rows, **options):
    loaded = load_suite(suite(*rows, **options))
    return Planner(loaded, Store(None, True, Heard())).plan(loaded.agents).batches


@pytest.mark.parametrize(("repeats", "slots", "sizes"), [(1, 4, [2] * 4), (32, 4, [8] * 4)])
def test_groups_are_split_only_where_cores_would_idle(repeats, slots, sizes):
    wanted = batches(f"ucb;grid.exploration = {[*range(8)]}", head=f"repeats = {repeats}")
    assert [len(order.jobs) for order in iter(Backlog(wanted, slots).take, None)] == sizes


def test_the_time_left_allows_for_each_agents_pace_in_each_environment():
    second = WALK.replace('"Walk"', '"Heavy"')
    wanted = batches("ucb", "linucb", head="repeats = 10", environments=WALK + second)
    jobs, left = {batch.job.place.cell: batch.job for batch in wanted}, TimeLeft(wanted, 2)
    left.finished(jobs[0, 0], 0.01)
    assert not left.estimate().complete
    left.finished(jobs[0, 1], 10)
    left.finished(jobs[1, 0], 0.03)
    # The slow agent has not met the environment that triples the time: 10 runs of 30 s.
    assert left.estimate().complete
    assert left.estimate().seconds == pytest.approx((9 * 10.04 + 300) / 2, rel=0.02)
