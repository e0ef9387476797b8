import os
import pty
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
from markdown_it import MarkdownIt
from scipy import stats

from support import WALK, bench, manifest, python, suite, write

GROUPS = """
[[environments]]
use = "random-walk"
label = "Walk"
horizon = 200
grid.actions = [2, 5]
groups.A = { users = 1, instability = 0.1 }
groups.B = { users = 3, corruption = 1.0 }
"""


def test_the_summary_follows_from_the_runs():
    assert bench("run", suite("ucb", "linucb", environments=GROUPS)).exit_code == 0
    runs, summary = (pd.read_csv(f"results/suite/{name}.csv") for name in ("runs", "summary"))
    assert ",".join(runs) == "environment,group,agent,repeat,metric,value,actions"
    assert ",".join(summary) == "environment,group,agent,metric,mean,std,ci_low,ci_high,n"
    assert len(summary) == 3 * 2 * 2
    repeats = runs.groupby(["group", "agent", "metric", "repeat"]).value.mean()
    for row in summary.itertuples():
        values = repeats[row.group, row.agent, row.metric]
        low, high = stats.ttest_1samp(values, 0).confidence_interval()
        assert row[5:] == pytest.approx((values.mean(), values.std(), low, high, 3))
    means = summary.query("agent == 'ucb' and metric == 'dynamic-regret'").set_index("group")[
        "mean"
    ]
    assert means["all"] == pytest.approx((means["A"] + 3 * means["B"]) / 4)
    assert manifest()["format"] == 1


def test_tables_mark_the_best_and_its_ties_and_fit_80_columns():
    head = 'repeats = 8\nmetrics = ["mean-reward", "static-regret", "recovery-time"]'
    near, long = "linucb;exploration = 1.01", f'uniform;label = "{"long " * 20}"'
    done = bench("run", suite("linucb", 'linucb;label = "twin"', near, long, head=head))
    assert max(map(len, done.stdout.splitlines())) <= 80
    assert "\x1b" not in done.stdout
    assert "…" not in done.stdout
    page = Path("results/suite/leaderboard.md").read_text()
    marks = dict(re.findall(r"^\| (\S+)[^|]* \| (\\[*~])? ?[*\d]", page, re.MULTILINE))
    assert marks["linucb"] == marks["twin"] != ""
    assert marks["linucb(exploration=1.01)"] != ""
    assert marks["long"] == ""


def test_with_one_repeat_there_is_no_interval():
    done = bench("run", suite("ucb", "uniform"), "--repeats", 1)
    assert "With one repeat, there is no interval" in done.stdout
    assert pd.read_csv("results/suite/summary.csv").ci_low.isna().all()


def test_an_unfit_agent_is_skipped_with_the_reason_and_not_ranked_on_fewer():
    blind = '[[environments]]\nuse = "markov"\nhorizon = 50\ncentres = [[], []]\n'
    done = bench("run", suite("linucb", "ucb", environments=WALK + blind), "--strict")
    assert done.exit_code == 0
    assert "linucb is skipped: it needs a context" in done.stdout
    overall = done.stdout.partition("Overall ranking")[2]
    assert re.search(r"^ucb +1 +\* ", overall, re.MULTILINE)
    assert "linucb is not ranked: it has no figure on markov" in overall


def test_labels_stay_text_in_every_output():
    label = "a|b <i> [red] =1+1 50%_x *é* `c` $m$ &amp; :smile: \\"
    world = WALK.replace('"Walk"', '"=cmd()"')
    done = bench("run", suite(f"ucb;label = '{label}'", environments=world))
    assert label in done.stdout
    row = pd.read_csv("results/suite/summary.csv").iloc[0]
    assert (row.agent, row.environment) == (label, "'=cmd()")
    page = Path("results/suite/leaderboard.md").read_text()
    tokens = MarkdownIt("commonmark").enable("table").parse(page)
    texts = [[(c.type, c.content) for c in token.children] for token in tokens if token.children]
    assert texts.count([("text", label)]) == 2
    assert [("text", "=cmd()")] in texts


def test_a_terminal_gets_a_bar_with_the_time_left():
    write(
        "slow.py",
        """
        import time
        from bench_core import Agent
        class Slow(Agent):
            def act(self, user, context): return time.sleep(0.001) or 0
        """,
    )
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "bench_core", "run", suite("slow.py:Slow"), "--repeats", "8"]
    settings = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stderr=theirs, stdout=subprocess.DEVNULL, env=settings):
        os.close(theirs)
        shown = b""
        with suppress(OSError), os.fdopen(ours, "rb", buffering=0) as terminal:
            while chunk := terminal.read(4096):
                shown += chunk
    assert re.search(r"━.* \d/8, \d+ s left", shown.decode())


def test_a_dry_run_counts_and_writes_nothing():
    done = bench("run", suite("ucb", "uniform"), "--dry-run")
    assert re.search(r"Walk +6 +0 +2,400", done.stdout)
    assert not Path("results").exists()


def test_another_programs_folder_is_refused_before_the_run():
    write("site/manifest.json", '{"name": "my web app"}')
    done = bench("run", suite("ucb"), "--out", "site")
    assert (done.exit_code, "another program's" in done.stderr) == (2, True)


def test_list_and_show_tell_what_is_installed():
    assert re.search(r"\(bench_combine\)\n(.+\n)+combine-softmax +0 or 1 ", bench("list").stdout)
    assert "ridge = 1.0  (number > 0)" in bench("show", "linucb").stdout
    assert 'Did you mean "linucb"?' in bench("show", "linucv").stderr


def test_help_imports_nothing_heavy():
    imported = python("-X", "importtime", "-m", "bench_core", "--help").stderr
    assert "click" in imported
    assert not re.search(r"\b(numpy|numba|pandas|rich|pydantic)\b", imported)
