"""A figure never depends on what ran before it."""

from pathlib import Path

import pandas as pd
import pytest

import bench_core
from support import LADDER, bench, python, suite, write

TEMPLATE = """
import collections, dataclasses, functools, itertools, os, random
import numpy as np
from bench_core import Agent
{module}

class Mine(Agent):
    {cls}
    def __init__(self, task, rng):
        self.action = self.earlier_runs()

    def earlier_runs(self, seen=[]):
        {body}

    def act(self, user, context):
        return self.action
"""
BOX = "class Box:\n    __slots__ = ('n',)\nBOX = Box(); BOX.n = 0"
CLOSURE = "def make(n=-1):\n    def bump():\n        nonlocal n\n        return (n := n + 1)\n"
FIRST_DRAW = "return int(RNG.random() != {}(1).random())"
# What stands in the module and in the class, code that counts the earlier runs, and the variable.
HIDING_PLACES = {
    "array": ("", "n = np.zeros(1, int)", "self.n[0] += 1; return self.n[0] - 1", "Mine.n"),
    "number": ("", "n = 0", "Mine.n += 1; return Mine.n - 1", "Mine.n"),
    "late": ("", "", "Mine.n = getattr(Mine, 'n', -1) + 1; return Mine.n", "Mine.n"),
    "global": ("n = 0", "", "global n; n += 1; return n - 1", "n"),
    "nested": ("D = {'a': ([],)}", "", "D['a'][0].append(1); return len(D['a'][0]) - 1", "D"),
    "counter": ("C = collections.Counter()", "", "C['a'] += 1; return C['a'] - 1", "C"),
    "deque": ("Q = collections.deque(range(5))", "", "return Q.popleft()", "Q"),
    "set": ("S = set()", "", "S.add(len(S)); return len(S) - 1", "S"),
    "default": ("", "", "seen.append(1); return len(seen) - 1", "the default of seen"),
    "slot": (BOX, "", "BOX.n += 1; return BOX.n - 1", "BOX.n"),
    "closure": (CLOSURE + "    return bump\nbump = make()", "", "return bump()", "n"),
    "function": ("def f(): pass\nf.n = 0", "", "f.n += 1; return f.n - 1", "f.n"),
    "neighbour": ("import beside", "", "beside.L.append(1); return len(beside.L) - 1", "L"),
    "inner import": ("", "", "import beside; return beside.L.append(1) or len(beside.L) - 1", "L"),
    "import by name": ("", "", "L = __import__('by' + 'name').L; L += [1]; return len(L) - 1", ""),
    "numpy": (
        "RNG = np.random.default_rng(1)",
        "",
        FIRST_DRAW.format("np.random.default_rng"),
        "RNG",
    ),
    "random": ("RNG = random.Random(1)", "", FIRST_DRAW.format("random.Random"), "RNG"),
    "variable": ("", "", "n = 'N' in os.environ; os.environ['N'] = ''; return int(n)", ""),
    "errstate": ("", "", "return int(np.seterr(divide='raise')['divide'] == 'raise')", ""),
    "memoised": (
        "@functools.cache\ndef table(): return np.zeros(1, int)",
        "",
        "table()[0] += 1; return table()[0] - 1",
        "",
    ),
}


def source(module="", cls="", body=""):
    return TEMPLATE.format(module=module, cls=cls, body=body)


def actions(folder="results/suite"):
    runs = pd.read_csv(Path(folder, "runs.csv")).query("metric == 'dynamic-regret'")
    return {agent: rows.value.round().tolist() for agent, rows in runs.groupby("agent")}


def test_state_that_outlives_a_run_is_put_back_and_named():
    write("beside.py", "L = []")
    write("byname.py", "L = []")
    for name, (module, cls, body, _) in HIDING_PLACES.items():
        write(f"{name} agent.py", source(module, cls, body))
    rows = [f'{name} agent.py:Mine;label = "{name}"' for name in HIDING_PLACES]
    done = bench("run", suite(*rows, environments=LADDER), "--jobs", 1)
    assert done.exit_code == 0, done.stderr
    assert actions() == {name: [0, 0, 0] for name in HIDING_PLACES}
    for *_, variable in HIDING_PLACES.values():
        assert f"A run changes {variable}" in done.stderr


@pytest.mark.parametrize("name", ["array", "global", "default", "closure", "memoised"])
def test_a_notebooks_class_and_the_checks_are_immune_too(name):
    exec(source(*HIDING_PLACES[name][:3]), cell := {"__name__": "__main__"})
    for _ in range(2):
        results = bench_core.run(suite(environments=LADDER), agents=[cell["Mine"]], quiet=True)
        assert results.runs.value.tolist() == [0] * 6
    remarks = {check.name: check() for check in bench_core.checks(cell["Mine"])}
    assert HIDING_PLACES[name][3] in (remarks["same-seed"] or "")


@pytest.mark.parametrize("made", ["itertools.count()", "(n for n in range(5))", "iter([0, 1])"])
def test_state_that_cannot_be_put_back_stops_the_run_and_the_check(made):
    write("mine.py", source(f"IDS = {made}", "", "return next(IDS)"))
    ran = bench("run", suite("mine.py:Mine", "uniform", environments=LADDER), "--jobs", 1)
    assert list(actions()) == ["uniform"]
    checked = bench("check", "mine.py:Mine")
    assert (ran.exit_code, checked.exit_code) == (1, 1)
    assert "IDS carries state between runs" in ran.stderr
    assert "IDS carries state between runs" in checked.stdout


def test_harmless_memoising_computes_once_and_draws_no_remark():
    module = """
import logging, re, scipy.stats
LOG, WORD, LAW = logging.getLogger("mine"), re.compile("a"), scipy.stats.norm()
@functools.lru_cache(maxsize=4)
def table(size):
    print("computed", file=open("calls.log", "a"))
    return np.arange(size)
"""
    write("mine.py", source(module, "", "LOG.debug(LAW.rvs()); return table(5)[2]"))
    done = bench("run", suite("mine.py:Mine", environments=LADDER), "--jobs", 1)
    assert actions() == {"mine.py:Mine": [2, 2, 2]}
    assert Path("calls.log").read_text() == "computed\n"
    assert "A run changes" not in done.stderr
    assert "it uses open" in done.stderr


def test_a_notebooks_log_is_left_for_its_reader():
    exec(source("LOG = []", "", "LOG.append(7); return 0"), cell := {"__name__": "__main__"})
    bench_core.run(suite(environments=LADDER), agents=[cell["Mine"]], quiet=True)
    assert cell["LOG"] == [7, 7, 7]


def test_a_set_of_strings_has_one_order_whatever_the_hash_seed(monkeypatch):
    write("mine.py", source(body="return int(next(iter({f'a{n}' for n in range(999)}))[1:]) % 5"))
    found = []
    for seed, flag in (("1", "--no-cache"), ("2", "--no-cache"), ("3", "--debug")):
        monkeypatch.setenv("PYTHONHASHSEED", seed)
        name = suite("mine.py:Mine", head="repeats = 1", environments=LADDER)
        assert python("-m", "bench_core", "run", name, "--no-report", flag).returncode == 0
        found.append(actions())
    assert found[0] == found[1] == found[2]
