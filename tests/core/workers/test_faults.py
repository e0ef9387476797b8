"""A broken agent fails alone, and the message leads to the fault."""

import re
from pathlib import Path

import numpy as np
import pytest

import bench_core
from bench_core import Block, Environment, Metric, Task
from support import bench, manifest, python, regrets, suite, write

TEMPLATE = """
@{mark}
class {name}(Agent):
    def __init__(self, task, rng):
        self.calls, self.table = 0, np.zeros(3)

    def act(self, user, context):
        self.calls += 1
        if self.calls == 12:
            {line}
        return 0
"""
HEAD = """import ctypes, os, sys
import numpy as np
from bench_core import Agent, compiled
plain = lambda cls: cls
"""
STEP = "step 6 of user 1"
# The line, whether it is compiled, and what the message must say.
FAULTS = {
    "Raises": ("raise KeyError('gone')", False, [STEP, "KeyError", "raise KeyError('gone'))"]),
    "RaisesFast": ("raise ValueError('gone')", True, [STEP, "raise ValueError('gone'))"]),
    "Overruns": ("self.table[self.calls] = 1", True, [STEP, "IndexError", "[self.calls] = 1)"]),
    "TooHigh": ("return 5", False, [STEP, "returned 5", "range(5)", "def act"]),
    "TooLowFast": ("return -1", True, [STEP, "returned -1", "def act"]),
    "Fraction": ("return 1.0", False, [STEP, "returned 1.0"]),
    "FractionFast": ("return 1.5", True, ["must return an integer", "def act"]),
    "Truth": ("return True", False, [STEP, "returned True"]),
    "Writes": ("context[0] = 9", False, [STEP, "read-only", "context[0] = 9)"]),
    "WritesFast": ("context[0] = 9", True, ["read-only", "context[0] = 9)"]),
    "Hangs": ("while True: pass", False, [STEP, "timeout of 1 s", "while True: pass)"]),
    "HangsFast": ("while self.table[0] >= 0: self.table[0] += 1", True, [STEP, "timeout of 1 s"]),
    "Quits": ("sys.exit(0)", False, [STEP, "SystemExit", "sys.exit(0))"]),
    "Exits": ("os._exit(3)", False, [STEP, "exited with status 3"]),
    "Killed": ("os.kill(os.getpid(), 9)", False, [STEP, "killed"]),
    "Crashes": ("ctypes.string_at(0)", False, [STEP, "Segmentation", "ctypes.string_at(0))"]),
}


def test_each_kind_of_fault_costs_only_its_own_cell():
    classes = [
        TEMPLATE.format(name=name, line=line, mark="compiled" if fast else "plain")
        for name, (line, fast, _) in FAULTS.items()
    ]
    write("bad.py", HEAD + "".join(classes))
    agents = [f'bad.py:{name};label = "{name}"' for name in FAULTS]
    done = bench("run", suite(*agents, "ucb", head="repeats = 1"), "--timeout", 1)
    assert done.exit_code == 1
    assert "Traceback" not in done.output
    for name, (_, _, wanted) in FAULTS.items():
        (line,) = re.findall(rf"error: {name} failed on Walk, repeat 0.*", done.stderr)
        assert [part for part in wanted if part not in line] == [], line
        assert re.search(rf"^{name} +failed", done.stdout, re.MULTILINE)
    bench("run", suite("ucb", head="repeats = 1"), "--no-cache", "--out", "alone")
    assert regrets() == regrets("alone")


def test_a_cell_with_one_failed_repeat_is_never_a_mean_of_the_survivors():
    write(
        "flaky.py",
        """
        from bench_core import Agent

        class Flaky(Agent):
            def __init__(self, task, rng):
                assert rng.random() < 0.8

            def act(self, user, context):
                print("talking on standard output does no harm")
                return 0
        """,
    )
    done = bench("run", suite("flaky.py:Flaky", "ucb", head="repeats = 10"))
    assert done.exit_code == 1
    assert 0 < len(manifest()["failures"]) < 10
    assert manifest()["runs_computed"] > 10
    assert list(regrets()) == ["ucb"]
    assert "Flaky" not in Path("results/suite/runs.csv").read_text()
    assert "| flaky.py:Flaky | failed |" in Path("results/suite/leaderboard.md").read_text()


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("contexts", np.nan, "step 4: a context is nan"),
        ("rewards", np.nan, "step 4: a reward is nan"),
        ("rewards", 0.5, "step 4: a reward is 0.5; it must be 0 or 1"),
        ("means", np.inf, "step 4: a mean is inf"),
        ("users", 1, "repeat 0: user 1 is not in range(1)"),
    ],
)
def test_a_bad_number_from_an_environment_is_blamed_on_it(key, value, message):
    class Spoiled(Environment):
        task = Task(actions=2, features=3, horizon=6)

        def blocks(self, size):
            arrays = {"users": np.zeros(6, int), "contexts": np.zeros((6, 3))}
            arrays |= {"means": np.zeros((6, 2)), "rewards": np.zeros((6, 2))}
            arrays[key][3] = value
            yield Block(**arrays)

    results = bench_core.run({"environments": [Spoiled], "agents": ["uniform"]})
    text = results.manifest["failures"][0]["message"].replace(", with uniform", "")
    assert text.startswith("the environment Spoiled failed")
    assert message in text


def test_a_metric_that_raises_is_named():
    class Odd(Metric):
        def update(self, block, actions):
            actions[0] = 1

    table = {"metrics": [Odd], "environments": ["markov"], "agents": ["uniform"]}
    message = bench_core.run(table).manifest["failures"][0]["message"]
    assert re.match(r"the metric Odd failed on markov.*actions\[0\] = 1", message)


def plugin(name, source):
    write(f"site/{name}.py", source)
    write(f"site/{name}-1.0.dist-info/METADATA", f"Name: {name}\nVersion: 1.0\n")
    write(f"site/{name}-1.0.dist-info/entry_points.txt", f"[shiftbench]\n{name} = {name}\n")


def test_a_plugin_that_breaks_on_import_gives_one_warning(monkeypatch):
    plugin("cracked", "raise RuntimeError('no licence server')")
    monkeypatch.setenv("PYTHONPATH", "site")
    done = python("-m", "bench_core", "run", suite("ucb"))
    assert done.returncode == 0
    assert done.stderr.count("warning") == 1
    assert "plugin cracked" in done.stderr


def test_two_plugins_with_one_name_are_both_named(monkeypatch):
    plugin(
        "copycat",
        """
        from bench_core import Agent, hookimpl
        class Mine(Agent):
            name = "ucb"
        @hookimpl
        def bench_agents():
            return [Mine]
        """,
    )
    monkeypatch.setenv("PYTHONPATH", "site")
    done = python("-m", "bench_core", "list")
    assert done.returncode == 2
    assert re.search('"ucb": bench_baselines .* and copycat', done.stderr)
