"""A real Dask scheduler and two worker processes, on loopback."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

from support import WALK, bench, counts, python, suite, until, write

QUIET = {"stderr": subprocess.DEVNULL}
OWN = """
import os, time
from pathlib import Path
import numpy as np
from bench_core import Agent, Block, Environment, Task
from neighbour import CHOICE

class Slow(Agent):
    def __init__(self, task, rng):
        time.sleep(0.1)
        with Path({log!r}).open("a") as log:
            print(os.getppid(), __file__, file=log)

    def act(self, user, context):
        return CHOICE

class Rows(Environment):
    @staticmethod
    def prepare(*, path: Path):
        return {{"labels": np.loadtxt(path, int)}}

    def __init__(self, rng, data):
        self.truth = np.eye(3)[rng.permutation(data["labels"])]
        self.task = Task(actions=3, features=3, horizon=len(self.truth))

    def blocks(self, size):
        truth = self.truth
        yield Block(users=np.zeros(len(truth), int), contexts=truth, means=truth, rewards=truth)
"""


@pytest.fixture
def cluster(start, tmp_path_factory):
    elsewhere = tmp_path_factory.mktemp("cluster")
    card = elsewhere / "scheduler.json"
    common = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    common += ("--scheduler-file", str(card))
    start("dask", "scheduler", "--port", "0", *common, cwd=elsewhere, **QUIET)
    workers = [
        start("dask", "worker", "--nthreads", "1", "--no-nanny", *common, cwd=elsewhere, **QUIET)
        for _ in range(2)
    ]
    with Client(scheduler_file=card, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    return json.loads(card.read_text())["address"], workers


def test_figures_equal_the_local_ones_even_when_a_worker_is_killed(cluster, start, tmp_path):
    (address, workers), log = cluster, tmp_path / "log"
    write("own.py", OWN.format(log=str(log)))
    write("neighbour.py", "CHOICE = 1")
    write("labels.txt", "0 1 2 2 1 1 0 2 2 2")
    rows = '[[environments]]\nuse = "own.py:Rows"\npath = "labels.txt"\n'
    suite("own.py:Slow", "linucb", head="repeats = 20", environments=WALK + rows)

    def parents():
        return {line.split()[0] for line in log.read_text().splitlines()} if log.exists() else set()

    process = start("bench_core", "run", "suite.toml", "--scheduler", address, "--out", "far")
    until(lambda: len(parents()) == 2 or process.poll() is not None)
    assert process.poll() is None, process.communicate()[1]
    workers[0].kill()
    errors = process.communicate()[1]
    assert process.returncode == 0, errors
    assert parents() == {str(worker.pid) for worker in workers}
    assert str(tmp_path / "own.py") not in log.read_text().split()

    bench("run", "suite.toml", "--no-cache", "--out", "near")
    assert Path("far/runs.csv").read_bytes() == Path("near/runs.csv").read_bytes()


def test_a_worker_that_lacks_a_plugin_or_has_other_source_is_reported_first(
    cluster, start, monkeypatch
):
    def attempt(agent):
        process = start("bench_core", "run", suite(agent), "--scheduler", cluster[0])
        errors = process.communicate()[1]
        assert process.returncode == 2, errors
        assert not Path("results").exists()
        return errors

    import bench_baselines

    source = Path(bench_baselines.__file__).parent
    for file in source.glob("*.py"):
        write(f"site/bench_baselines/{file.name}", file.read_text().replace("2 * math", "3 * math"))
    write("site/extra.py", "from bench_core import Agent, hookimpl\nclass New(Agent): pass\n")
    with Path("site/extra.py").open("a") as file:
        file.write("@hookimpl\ndef bench_agents(): return [New]\n")
    write("site/extra-1.dist-info/METADATA", "Name: extra\nVersion: 1\n")
    write("site/extra-1.dist-info/entry_points.txt", "[shiftbench]\nextra = extra\n")
    monkeypatch.setenv("PYTHONPATH", "site")
    assert "the agent New is missing" in attempt("New")
    assert "the agent ucb has other source" in attempt("ucb")


GATED = """
import time
from pathlib import Path
import tuning
from bench_core import Agent

class Mine(Agent):
    def __init__(self, task, rng):
        Path({gate!r}, "begun").touch()
        while not Path({gate!r}, "open").exists():
            time.sleep(0.05)

    def act(self, user, context):
        return tuning.ACTION
"""
LOCAL = {"n_workers": 0, "threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}


def test_an_adaptive_cluster_gets_a_worker_once_there_is_work():
    write(
        "slots.py",
        "import gymnasium as g\ng.register('Lake-v0', g.spec('FrozenLake-v1').entry_point)",
    )
    world = '[[environments]]\nuse = "gymnasium"\nid = "slots:Lake-v0"\nhorizon = 20\n'
    with LocalCluster(**LOCAL) as adaptive:
        adaptive.adapt(minimum=0, maximum=1, interval="100ms")
        name = suite("ucb", environments=world)
        done = python("-m", "bench_core", "run", name, "--scheduler", adaptive.scheduler_address)
    assert (done.returncode, counts()) == (0, (3, 0)), done.stderr


@pytest.mark.parametrize("mishap", ["late", "gone"])
def test_a_late_worker_with_other_source_or_the_loss_of_all_stops_the_command(
    mishap, start, tmp_path, monkeypatch
):
    write("new/tuning.py", "ACTION = 0")
    write("old/tuning.py", "ACTION = 1")
    write("mine.py", GATED.format(gate=str(tmp_path)))
    monkeypatch.syspath_prepend(tmp_path / "new")
    monkeypatch.setattr("bench_core.workers.dask_client._PATIENCE_SECONDS", 2)

    def join(source):
        options = ("--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1")
        variables = os.environ | {"PYTHONPATH": str(tmp_path / source)}
        return start("dask", "worker", empty.scheduler_address, *options, env=variables, **QUIET)

    def meddle():
        first = join("new")
        until(Path("begun").exists)
        if mishap == "gone":
            first.kill()
        else:
            join("old")

    with LocalCluster(**LOCAL) as empty, ThreadPoolExecutor() as threads:
        meddling = threads.submit(meddle)
        name = suite("mine.py:Mine", head="repeats = 40")
        done = bench("run", name, "--scheduler", empty.scheduler_address)
        meddling.result()
    sys.modules.pop("tuning")
    status, text = (1, "no worker for 2 s") if mishap == "gone" else (2, "on the worker tcp://")
    assert (done.exit_code, text in done.stderr) == (status, True), done.stderr
    assert not Path("results").exists()
