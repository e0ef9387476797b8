"""A cached figure is the one that a fresh run would give."""

from pathlib import Path

import pandas as pd
import pytest

from support import LADDER, bench, counts, python, regrets, suite, write

TEMPLATE = """
import functools, glob, importlib, os, subprocess, tempfile
from pathlib import Path
import numpy as np
import pyarrow.parquet as pq
from bench_core import Agent

@functools.cache
def memoised(name): return open(name + ".txt").read()

class Mine(Agent):
    {declaration}
    def __init__(self, task, rng, {parameters}):
        self.action = int({reading})

    def act(self, user, context):
        return self.action
"""


def agent(reading, inputs=None, parameters=""):
    declaration = "" if inputs is None else f"cache_inputs = {inputs!r}"
    return TEMPLATE.format(reading=reading, declaration=declaration, parameters=parameters)


# What an agent reads, what it declares, and the file whose edit turns its action from 0 to 1.
READINGS = {
    "opened": ("open('op' + 'ened.txt').read()", (), "opened.txt"),
    "beside": ("os.path.getsize(Path(__file__).with_suffix('.dat'))", "beside.dat", "a/beside.dat"),
    "folder": ("len(os.listdir('folder')) - 1", ["folder"], "folder/new"),
    "source": ("os.path.getsize('code/policy' + '.py')", ["code"], "code/policy.py"),
    "pattern": ("len(glob.glob('deep/*/best.x'))", ["deep/*/best.x"], "deep/down/best.x"),
    "exists": ("Path('fl' + 'ag').exists()", ["flag"], "flag"),
    "variable": ("os.getenv('FAVOURITE', 0)", ["$FAVOURITE"], None),
    "imported": ("importlib.import_module('la' + 'te').N", (), None),
    "native": ("pq.read_table('t.par' + 'quet')[0][0].as_py()", ["t.parquet"], None),
}


@pytest.mark.parametrize("declared", [False, True])
def test_an_agent_that_reads_follows_edits_and_is_cached_once_it_declares(declared, monkeypatch):
    for name in ("opened", "folder/old", "deep/down/old"):
        write(f"{name}.txt", "0")
    write("a/beside.dat", "")
    write("code/policy.py", "")
    write("a/late.py", "N = 0")
    pd.DataFrame({"n": [0]}).to_parquet("t.parquet")
    for name, (reading, inputs, _) in READINGS.items():
        write(f"a/{name}.py", agent(reading, inputs if declared else None))
    rows = [f'a/{name}.py:Mine;label = "{name}"' for name in READINGS]
    suite(*rows, "uniform", head="repeats = 2", environments=LADDER)

    def rerun():
        done = bench("run", "suite.toml", "--jobs", 1)
        assert done.exit_code == 0, done.stderr
        assert done.stderr.count("cache_inputs") == (not declared)
        return {name: round(regrets()[name]) for name in READINGS}, counts()[0]

    runs = 2 * len(READINGS)
    assert rerun() == (dict.fromkeys(READINGS, 0), runs + 2)
    assert rerun() == (dict.fromkeys(READINGS, 0), 0 if declared else runs)
    for *_, file in READINGS.values():
        if file:
            write(file, "1")
    monkeypatch.setenv("FAVOURITE", "1")
    write("a/late.py", "N = 1")
    pd.DataFrame({"n": [1]}).to_parquet("t.parquet")
    assert rerun() == (dict.fromkeys(READINGS, 1), runs)


def test_path_parameters_are_declared_inputs():
    agents = {
        "listed": agent("votes[0].read_text()", parameters="votes: list[Path]"),
        "loaded": agent("np.loadtxt(prior)", parameters="prior: Path = Path('loaded.txt')"),
        "memo": agent("memoised('memo')", parameters="prior: Path | None = None"),
    }
    for name, text in agents.items():
        write(f"{name}.py", text)
        write(f"{name}.txt", "0")
    rows = [f'{name}.py:Mine;label = "{name}"' for name in agents]
    suite(rows[0] + '\nvotes = ["listed.txt"]', *rows[1:], environments=LADDER)
    for computed in (9, 0):
        assert "not cached" not in bench("run", "suite.toml", "--jobs", 1).stderr
        assert counts()[0] == computed
    for name in agents:
        write(f"{name}.txt", "1")
        bench("run", "suite.toml", "--jobs", 1)
        assert regrets()[name] == pytest.approx(1)


def test_equal_code_in_another_folder_reads_its_own_files():
    for action, folder in enumerate(["one", "two"]):
        write(f"{folder}/mine.py", agent("np.loadtxt(Path(__file__).with_suffix('.dat'))", ()))
        write(f"{folder}/mine.dat", str(action))
        bench("run", suite(f'{folder}/mine.py:Mine;label = "Mine"', environments=LADDER))
        assert regrets()["Mine"] == pytest.approx(action)


def test_a_declaration_covers_processes_scratch_files_and_logs():
    scratch = "(p := Path(tempfile.mkdtemp(dir='.'), 'x')).write_text('1') and p.read_text()"
    process = "subprocess.check_output(['echo'])"
    write("mine.py", agent(f"open('run.log', 'a').write('.') and {process} and {scratch}", ()))
    for computed in (3, 0):
        bench("run", suite("mine.py:Mine", environments=LADDER), "--jobs", 1)
        assert counts()[0] == computed
    assert Path("run.log").read_text() == "..."


def test_a_compiled_agent_can_declare_and_a_wrong_declaration_is_explained():
    text = """
        import os
        from bench_core import Agent, compiled
        ACTION = int(os.getenv("FAVOURITE", 2))
        @compiled
        class Mine(Agent):
            cache_inputs = {}
            def act(self, user, context): return ACTION
        """
    write("mine.py", text.format("['$FAVOURITE']"))
    for computed in (3, 0):
        bench("run", suite("mine.py:Mine", environments=LADDER), "--jobs", 1)
        assert counts()[0] == computed
    write("mine.py", text.format("True"))
    for options in ((), ("--no-cache",)):
        done = bench("run", "suite.toml", *options)
        assert done.exit_code != 0
        assert "Mine.cache_inputs: must list paths" in done.stderr


def test_a_gymnasium_environment_that_reads_a_variable_is_not_cached(monkeypatch):
    for file, text in SLOTS.items():
        write(file, text)
    write(
        "world.py",
        SLOTS["world.py"]
        .replace("* PAYOUT", "* payout.now()")
        .replace("from payout import PAYOUT", "import payout"),
    )
    write("payout.py", "import os\ndef now(): return float(os.environ['PAYOUT'])")
    world = '[[environments]]\nuse = "gymnasium"\nid = "slots:Slots-v0"\nhorizon = 5\n'
    for payout in (1, 2):
        monkeypatch.setenv("PAYOUT", str(payout))
        name = suite("uniform", environments=world)
        done = python("-m", "bench_core", "run", name, "--no-report", "--jobs", 1)
        assert done.stderr.count("os.environ (payout.py, line 2)") == 1
        assert set(pd.read_csv("results/suite/runs.csv").value) == {payout}


SLOTS = {
    "slots.py": """
        import gymnasium
        from gymnasium.envs.registration import WrapperSpec
        gymnasium.register("Slots-v0", "world:Slots", kwargs={"stake": 1.0},
                           additional_wrappers=(WrapperSpec("Tax", "tax:Tax", {}),))
        """,
    "world.py": """
        import gymnasium
        from payout import PAYOUT
        class Slots(gymnasium.Env):
            action_space = observation_space = gymnasium.spaces.Discrete(2)
            made = []
            def __init__(self, stake): self.stake = stake * len(self.made.append(1) or self.made)
            def reset(self, *, seed=None, options=None): return 0, {}
            def step(self, action): return 0, self.stake * PAYOUT, False, False, {}
        """,
    "payout.py": "PAYOUT = 1.0",
    "tax.py": """
        import gymnasium
        class Tax(gymnasium.RewardWrapper):
            def reward(self, reward): return 1.0 * reward
        """,
}


@pytest.mark.parametrize("name", ["slots:Slots-v0", "Slots-v0"])
def test_a_gymnasium_environment_beside_the_suite_is_found_and_each_of_its_files_counts(name):
    for file, text in SLOTS.items():
        write(f"study/{file}", text)
    registering = "" if ":" in name else "import slots, world, tax"
    write("study/mine.py", registering + agent(0))
    world = f'[[environments]]\nuse = "gymnasium"\nid = "{name}"\nhorizon = 5\n'
    suite("uniform", "mine.py:Mine", environments=world, name="study/suite.toml")
    for edits, file in enumerate(["world.py", "payout.py", "tax.py", "slots.py"]):
        write(f"study/{file}", SLOTS[file].replace("1.0", "0.5"))
        done = python("-m", "bench_core", "run", "study/suite.toml", "--no-report", "--jobs", 1)
        assert (done.returncode, "arning" in done.stderr) == (0, False), done.stderr
        assert set(pd.read_csv("results/suite/runs.csv").value) == {0.5**edits}
