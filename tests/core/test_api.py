"""Running suites and reading their results through `bench_core.run` and `bench_core.load`."""

import json
from pathlib import Path

import pandas as pd
import pytest

import bench_core
from support import WALK, bench, python, suite, write

TABLE = {"repeats": 3, "environments": [{"use": "random-walk", "horizon": 50, "users": 2}]}
STICKY = """
import numpy as np
import bench_core

@bench_core.compiled
class Sticky(bench_core.Agent):
    def __init__(self, task, rng):
        self.actions, self.current = task.actions, np.zeros(task.users, np.int64)
    def act(self, user, context):
        return self.current[user]
    def learn(self, user, context, action, reward):
        if reward == 0:
            self.current[user] = (action + 1) % self.actions
"""


def test_a_script_without_a_main_guard_runs_once_and_agrees_with_a_file():
    call = f"print('started')\nbench_core.run({TABLE}, agents=[Sticky, 'ucb'], out='script')"
    write("script.py", STICKY + call)
    done = python("script.py")
    assert (done.returncode, done.stdout) == (0, "started\n")
    assert "Sticky has no file that a worker could load" in done.stderr
    write("sticky.py", STICKY)
    from_file = bench_core.run(
        TABLE, agents=[{"use": "sticky.py:Sticky", "label": "Sticky"}, "ucb"]
    )
    pd.testing.assert_frame_equal(from_file.runs, bench_core.load("script").runs)
    assert from_file.manifest["runs_cached"] == 3


def test_a_class_redefined_as_in_a_notebook_gives_new_figures():
    def regret(source):
        exec(source, cell := {"__name__": "__main__"})
        return bench_core.run(TABLE, agents=[cell["Sticky"]], quiet=True).summary["mean"][0]

    assert regret(STICKY) == regret(STICKY) < regret(STICKY.replace("action + 1", "action"))


def test_frames_equal_the_files_and_survive_a_round_trip():
    results = bench_core.run(
        suite("combine-ucb", "ucb", environments=WALK + "grid.actions = [2, 3]"), out="out"
    )
    loaded = bench_core.load("out")
    for name in ("summary", "runs"):
        pd.testing.assert_frame_equal(getattr(loaded, name), pd.read_csv(f"out/{name}.csv"))
    for name in ("ranking", "curves"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(results, name))
    ends = results.curves.query("curve == 'dynamic-regret' and step == 200 and agent == 'ucb'")
    total = results.summary.query("metric == 'dynamic-regret' and agent == 'ucb'")
    assert ends["mean"].mean() == pytest.approx(total["mean"].item())
    assert "combine-ucb" in repr(loaded)


def test_bad_input_and_damaged_folders_raise_input_error():
    with pytest.raises(bench_core.InputError, match='Did you mean "ucb"'):
        bench_core.run(TABLE, agents=["ubc"])
    with pytest.raises(bench_core.InputError, match=r"has no manifest\.json"):
        bench_core.load(".")
    bench_core.run(TABLE, agents=["ucb"], out="out")
    Path("out/arrays.npz").write_bytes(b"cut")
    with pytest.raises(bench_core.InputError, match=r"arrays\.npz: is damaged"):
        bench_core.load("out")
    Path("out/manifest.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(bench_core.InputError, match="Upgrade shiftbench"):
        bench_core.load("out")


def test_debug_runs_interpreted_in_this_process_and_lets_errors_through():
    write("sticky.py", STICKY.replace("return self.current[user]", "import pdb; return {}[user]"))
    with pytest.raises(KeyError) as caught:
        bench("run", suite("sticky.py:Sticky"), "--debug")
    assert caught.traceback[-1].locals["user"] == 0


def test_a_slow_plain_agent_is_announced_early(start):
    write(
        "slow.py",
        """
        import time
        from bench_core import Agent
        class Slow(Agent):
            def act(self, user, context): return time.sleep(0.01) or 0
        """,
    )
    long = WALK.replace("200", "200_000")
    process = start("bench_core", "run", suite("ucb", environments=long), "--agent", "slow.py:Slow")
    note = next(line for line in process.stderr if "plain Python" in line)
    assert all(word in note for word in ("needs about", "@compiled", "--repeats", "--only"))
