"""What the machine allows: memory, cores, and files that are in use."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from bench_core.workers.cores import cores
from support import bench, manifest, regrets, suite, write

HUNGRY = """
import numpy as np
from bench_core import Agent

class Mine(Agent):
    def __init__(self, task, rng, *, state: str):
        self.state = eval(state)

    def act(self, user, context):
        return 0
"""


def test_any_agents_state_is_refused_past_one_limit_that_users_can_set(monkeypatch):
    write("mine.py", HUNGRY)
    states = {
        "array": "np.ones(10**10)",
        "arrays": "[np.zeros(10**8) for _ in range(3)]",
        "list": "[0] * 10**10",
        "absurd": "np.zeros((10**9,) * 3)",
        "fits": "np.zeros(2 * 10**8)",
    }
    rows = [f'mine.py:Mine;label = "{name}"\nstate = "{text}"' for name, text in states.items()]
    assert bench("run", suite(*rows, head="repeats = 1")).exit_code == 1
    assert list(regrets()) == ["fits"]
    assert all("the limit is 2 GB" in failure["message"] for failure in manifest()["failures"])
    monkeypatch.setenv("BENCH_AGENT_GB", "3")
    bench("run", "suite.toml")
    assert list(regrets()) == ["arrays", "fits"]
    monkeypatch.setenv("BENCH_AGENT_GB", "3 GB")
    assert "BENCH_AGENT_GB: must be a number" in bench("run", "suite.toml").stderr


V1 = "sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_"


@pytest.mark.parametrize(
    ("own", "files", "expected"),
    [
        ("0::/", {"sys/fs/cgroup/cpu.max": "max 100000"}, 64),
        ("0::/", {"sys/fs/cgroup/cpu.max": "250000 100000"}, 3),
        ("0::/a/b", {"sys/fs/cgroup/a/cpu.max": "1 2", "sys/fs/cgroup/a/b/cpu.max": "8 1"}, 1),
        ("3:cpu,cpuacct:/job", {V1 + "quota_us": "400000\n", V1 + "period_us": "100000\n"}, 4),
        ("3:cpu,cpuacct:/job", {V1 + "quota_us": "-1\n", V1 + "period_us": "100000\n"}, 64),
    ],
)
def test_a_cgroups_quota_bounds_the_cores(own, files, expected, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    for name, text in {"proc/self/cgroup": own, **files}.items():
        write(name, text)
    assert cores(Path()) == expected


def test_no_scratch_file_is_left_where_one_in_use_cannot_be_removed(monkeypatch, tmp_path):
    """As on Windows."""
    unlink = Path.unlink

    def careful(path, **options):
        for process in (psutil.Process(), *psutil.Process().children()):
            with suppress(psutil.NoSuchProcess):
                if str(path) in {one.path for one in process.open_files() + process.memory_maps()}:
                    raise PermissionError(13, "in use")
        unlink(path, **options)

    monkeypatch.setattr(Path, "unlink", careful)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    write("mine.py", HUNGRY)
    done = bench("run", suite("mine.py:Mine;state = \"__import__('os')._exit(3)\"", "ucb"))
    assert "exited with status 3" in done.stderr
    assert (list(regrets()), list(tmp_path.glob("bench-*"))) == (["ucb"], [])
