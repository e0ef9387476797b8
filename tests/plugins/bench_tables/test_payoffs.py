"""Rewards from reward columns and from logs, and the advice that `bench run FILE` gives on them."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bench_core.plan.single_component import Standalone
from support import bench, counts, rng, whole, write
from table_support import csv, played, table


@pytest.mark.parametrize(
    ("cells", "kind"), [([0, 1], "binary"), ([0.5, 1], "bounded"), ([-3, 40.5], "real")]
)
def test_rewards_for_each_action_are_paid_as_they_stand(cells, kind):
    text = csv(pay_b=cells, x=[1, 3], pay_a=cells[::-1])
    environment = table(text, rewards=["pay*"])
    block = whole(environment)
    assert environment.task.rewards == kind
    assert block.means.tolist() == block.rewards.tolist() == [cells, cells[::-1]]
    assert block.contexts.tolist() == [[0], [1]]


def test_a_gap_in_the_rewards_needs_a_window():
    text = csv(a=[1, 0, "", ""], b=["", "", 1, 1], c=[1, "", 0, 1])
    with pytest.raises(ValueError, match=r'line 4: "" in "a" is a gap.*window'):
        table(text, rewards=["*"])
    # b has at first the mean of all so far; a keeps its last.
    means = played(text, rewards=["*"], window=2).means
    assert means.tolist() == [[0.5, 2 / 3, 1]] * 2 + [[0.5, 1, 0.5]] * 2


def test_a_logs_rewards_are_weighted_by_their_propensities_in_means_and_in_draws():
    text = csv(
        shown=["b", "b", "a", "a"] * 2000, paid=[10, 2, -1, 3] * 2000, p=[0.2, 0.6, 1, 1] * 2000
    )
    keys = {"action": "shown", "reward": "paid", "propensity": "p", "window": 8000}
    block = played(text, **keys)
    assert block.means == pytest.approx(np.tile([1, 8], (8000, 1)))  # (10·5 + 2·5/3) / (20/3)
    assert block.rewards.mean(axis=0) == pytest.approx([1, 8], abs=0.15)
    assert [set(each) for each in block.rewards.T] == [{-1, 3}, {2, 10}]
    assert np.array_equal(whole(table(text, **keys), 7).rewards, block.rewards)
    assert not np.array_equal(played(text, seed=1, **keys).rewards, block.rewards)


SALES = csv(item=["cheap", "dear"] * 400, revenue=[6, 50, 6, "", "", "NA", 6, ""] * 100)


@pytest.mark.parametrize(
    ("blank", "means", "warned"),
    [
        (None, [6, 50], True),
        ("skip", [6, 50], False),
        (0, [4.5, 12.5], False),
        (-2, [4, 11], False),
    ],
)
def test_blank_reward_says_what_a_logs_blank_pays(blank, means, warned):
    environment = table(SALES, action="item", reward="revenue", window=800, blank_reward=blank)
    assert whole(environment).means[0].tolist() == means
    assert ("in 400 of the rows" in environment.caution) == warned == bool(environment.caution)


def test_blank_reward_covers_columns_of_rewards_and_rows_that_are_all_blank():
    text = "a,b\n3,\n,\n,5\n"
    means = played(text, rewards=["*"], blank_reward=0).means
    assert means.tolist() == [[3, 0], [0, 0], [0, 5]]
    assert "in 3 of the rows" in table(text, rewards=["*"], window=2).caution
    assert "blank" not in table(text, rewards=["*"], window=2, blank_reward="skip").caution
    assert "in 1 of the rows" in table("a,b\n3,1\n,\n2,5\n,\n", rewards=["*"]).caution


def test_no_agent_is_recommended_until_the_user_says_what_a_blank_reward_means():
    write("t.csv", log(4000, [0.1, 0.3, 0.6]).replace(",0\n", ",\n"))
    arguments = ("run", "t.csv", "--action", "item", "--reward", "click", "--no-report", *FEW)
    said = " ".join(bench(*arguments).stdout.split())
    assert "Recommendation: none yet" in said and "--blank-reward 0" in said
    assert "Recommendation: klucb." in bench(*arguments, "--blank-reward", "0").stdout
    for wrong in ("none", "nan"):
        done = bench(*arguments, "--blank-reward", wrong)
        assert done.exit_code == 2 and "blank" in done.stderr


def log(rows, chances):
    shown = rng().integers(len(chances), size=rows)
    return csv(item=shown, click=(rng(1).random(rows) < np.array(chances)[shown]).astype(int))


@pytest.mark.parametrize(
    ("chances", "window", "warning"),
    [
        ([0.2, 0.8], 40, "under 30 rows"),
        ([0.01] * 10, 1000, "Chance explains"),
        ([0.2, 0.8], 200, ""),
    ],
)
def test_windows_with_too_few_rows_draw_a_warning(chances, window, warning):
    caution = table(log(4010, chances), action="item", reward="click", window=window).caution
    assert warning in caution and bool(caution) == bool(warning)


def test_a_log_given_as_classes_draws_a_warning():
    assert "looks like a log" in table(log(50, [0.2, 0.8]), target="item").caution
    assert not table(log(50, [0.2, 0.8]).replace("click", "rain"), target="item").caution


def test_an_unchanged_file_is_not_parsed_again(monkeypatch):
    def rows():
        return len(
            Standalone("environment", "table", {"path": "t.csv", "target": "y"}).data["users"]
        )

    write("t.csv", "y\na\nb\n")
    assert rows() == 2
    with monkeypatch.context() as patched:
        patched.setattr(pd, "factorize", None)
        assert rows() == 2
    write("t.csv", "y\na\nb\nb")
    assert rows() == 3


FEW = [word for name in ("uniform", "klucb", "win-stay") for word in ("--only-agent", name)]
FEW += ["--skip-agent", "glr"]


def test_one_command_recommends_an_agent_and_leaves_a_suite_that_runs_again():
    write("my data/clicks.csv", log(4000, [0.1, 0.3, 0.6]))
    arguments = ("run", "my data/clicks.csv", "--action", "item", "--reward", "click", *FEW)
    done = bench(*arguments)
    said = " ".join(done.stdout.split())
    assert "4,000 rows" in done.stderr
    assert "Recommendation: klucb." in said and "It beats the controls: win-stay" in said
    assert "as estimated from the file" in Path("results/clicks/leaderboard.md").read_text()
    saved = Path("results/clicks/clicks.toml")
    agents = [row["use"] for row in tomllib.loads(saved.read_text())["agents"]]
    assert "generalist" in agents and "linucb" not in agents
    assert bench("run", saved, *FEW).exit_code == 0
    assert counts("results/clicks") == (0, 60)
    saved.write_text(edited := saved.read_text() + "# mine\n")
    assert "clicks-2.toml" in bench(*arguments).stderr
    assert saved.read_text() == edited


def test_no_agent_is_recommended_where_a_control_does_as_well():
    write("t.csv", csv(y=np.arange(3000) // 50 % 2))
    said = " ".join(bench("run", "t.csv", "--target", "y", *FEW).stdout.split())
    assert "Recommendation: none yet" in said
    assert "It does not clearly beat the controls: win-stay" in said


def test_the_public_files_play_as_they_are(uci):
    def played_from(name, **keys):
        return table(None, uci / name, **keys)

    if not (uci / "open-bandit").exists():
        pytest.skip("needs the Open Bandit sample")
    keys = {"action": "item_id", "reward": "click", "time": "timestamp", "window": 1000}
    assert "too few rows" in played_from("open-bandit/all.csv", **keys).caution
    task = played_from("insects/gradual_balanced_24150.zip", header=False, target="34").task
    assert (task.horizon, task.features, task.actions) == (24150, 33, 6)
    labels = uci / "outdoor/outdoorStream.labels"
    task = played_from("outdoor/outdoorStream.data", header=False, labels=labels).task
    assert (task.horizon, task.features, task.actions) == (4000, 21, 40)
    name, keys = "zozo/zozo_random_all_minus_small.csv", {"header": False, "missing": [-1]}
    means = whole(played_from(name, rewards=["*"], window=1008, **keys)).means
    cells = np.loadtxt(uci / name, delimiter=",")[:1008]
    assert means[0] == pytest.approx((cells == 1).sum(axis=0) / (cells >= 0).sum(axis=0))
