"""Tuning in whole runs: the chosen settings, the separate draws, and failed trials."""

from pathlib import Path

import pandas as pd
import pytest

import bench_core
from support import LADDER, bench, counts, manifest, regrets, suite, write

FIXED = """
from bench_core import Agent

class Fixed(Agent):
    tuning = {"action": {"low": 0, "high": 4}}

    def __init__(self, task, rng, *, action: int = 3):
        self.action = action

    def act(self, user, context):
        return self.action
"""
# Each run leaves its setting, and the contexts that it met, in a file of its own.
SPY = """
import json, tempfile
from bench_core import Agent

class Spy(Agent):
    def __init__(self, task, rng, *, rate: float = 0.5):
        self.rate, self.seen, self.horizon = rate, [], task.horizon

    def act(self, user, context):
        self.seen.append(float(context[0]))
        if len(self.seen) == self.horizon:
            with tempfile.NamedTemporaryFile("w", dir="seen", delete=False) as file:
                json.dump({"rate": self.rate, "seen": self.seen}, file)
        return 0
"""
COUNTING = """
import numpy as np
from bench_core import Block, Environment, Task

class Counting(Environment):
    def __init__(self, rng):
        self.task = Task(actions=2, features=1, horizon=50)

    def blocks(self, size):
        for start in range(0, 50, 7):
            rows = np.arange(start, min(start + 7, 50))
            means = np.tile([0.0, 1.0], (len(rows), 1))
            yield Block(users=0 * rows, contexts=rows[:, None], means=means, rewards=means)
"""
MIRRORED = LADDER + LADDER.replace("1, 0.9, 0.8, 0.7, 0.6", "0.6, 0.9, 0.8, 0.7, 1") + "label = 'B'"


def chosen():
    table = pd.read_csv("results/suite/tuning.csv")
    assert list(table) == ["environment", "agent", "parameter", "value", "at_edge"]
    return table


def spied(environments):
    write("spy.py", SPY)
    Path("seen").mkdir()
    rows = ["spy.py:Spy; tune.rate = {low = 0, high = 1}", "spy.py:Spy; rate = 2.0"]
    head = "repeats = 3\n[tuning]\ntrials = 5\nrepeats = 2"
    assert bench("run", suite(*rows, head=head, environments=environments)).exit_code == 0
    return pd.DataFrame(pd.read_json(path, typ="series") for path in Path("seen").iterdir())


def test_each_environment_gets_its_best_setting_and_the_row_keeps_its_label():
    write("fixed.py", FIXED)
    done = bench("run", suite("fixed.py:Fixed; tune = true", environments=MIRRORED))
    assert chosen().value.tolist() == [0, 4]
    assert regrets() == {"fixed.py:Fixed": 0}
    assert chosen().at_edge.all()
    assert "action = 0 on markov" in done.stderr
    assert counts() == (2 * (5 * 4 + 3), 0)
    bench("run", "suite.toml")
    assert counts() == (0, 46)


def test_one_setting_for_all_is_chosen_by_the_geometric_mean():
    write("fixed.py", FIXED)
    row = "fixed.py:Fixed; tune.action = [1, 2, 3]"
    bench("run", suite(row, head="[tuning]\nscope = 'track'", environments=MIRRORED))
    assert chosen().value.tolist() == [1, 1]


def test_all_tunes_an_added_agent_and_leaves_one_that_opts_out():
    write("fixed.py", FIXED)
    rows = ["uniform", "ucb; tune = false"]
    name = suite(*rows, head="[tuning]\nall = true", environments=LADDER)
    bench("run", name, "--agent", "fixed.py:Fixed")
    assert chosen().agent.tolist() == ["fixed.py:Fixed"]
    bench("run", name)
    assert not Path("results/suite/tuning.csv").exists()


def test_trials_share_their_draws_and_meet_none_that_is_scored():
    runs = spied(LADDER)
    firsts = runs.seen.str[0]
    scored = set(firsts[runs.rate == 2])
    assert len(scored) == 3
    assert firsts[~firsts.isin(scored)].value_counts().tolist() == [5, 5]
    assert runs.rate[firsts.isin(scored)].nunique() == 2


@pytest.mark.parametrize("use", ["table", "counting.py:Counting"])
def test_a_recorded_stream_is_tuned_on_its_first_fifth_and_every_row_is_scored_on_the_rest(use):
    write("counting.py", COUNTING)
    write("rows.csv", "x,y\n" + "".join(f"{n * n}.5,{'ab'[n % 3 > 0]}\n" for n in range(50)))
    keys = "path = 'rows.csv'\ntarget = 'y'" * (use == "table")
    runs = spied(f"[[environments]]\nuse = '{use}'\n{keys}")
    trials, scored = runs[runs.seen.str.len() == 10], runs[runs.seen.str.len() == 40]
    assert (len(trials), len(scored), len(runs)) == (10, 6, 16)
    assert max(trials.seen.map(max)) < min(scored.seen.map(min))


def test_the_choice_is_the_same_on_any_number_of_workers():
    table = {
        "environments": [{"use": "drifting-arms", "horizon": 500}],
        "agents": [{"use": "sw-ucb", "tune": True}],
        "tuning": {"trials": 8, "repeats": 2},
    }
    one, two = (bench_core.run(table, jobs=jobs, cache=False, quiet=True) for jobs in (1, 2))
    assert one.tuning.equals(two.tuning)
    assert one.summary.equals(two.summary)


def test_a_setting_that_fails_is_passed_over_with_a_warning():
    write("fixed.py", FIXED.replace("= 3", ""))
    done = bench("run", suite("fixed.py:Fixed; tune.action = [-1, 2]", environments=LADDER))
    assert (done.exit_code, chosen().value.tolist()) == (0, [2])
    assert "trials failed" in manifest()["warnings"][0]


def test_parameters_named_tune_and_tuning_are_passed_to_the_agent():
    write("fixed.py", FIXED.replace("action:", "tune:").replace("= action", "= tune"))
    write(
        "fixed.py", Path("fixed.py").read_text().replace('{"action": {"low": 0, "high": 4}}', "1")
    )
    bench(
        "run", suite("fixed.py:Fixed; tune = 2", head="[tuning]\nall = true", environments=LADDER)
    )
    assert list(regrets().values()) == pytest.approx([2])
