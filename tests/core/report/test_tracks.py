"""Tracks, tags, scores and shuffling."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bench_core
from bench_core.plan.environment_views import View, viewed
from bench_core.results.statistics import estimate, score_of, score_samples
from bench_simulated.drifting_theta import DriftingTheta
from support import bench, rng, suite, whole, write

FIXED = """
from bench_core import Agent

class Fixed(Agent):
    def __init__(self, task, rng, *, action: int = 1):
        self.action = action

    def act(self, user, context):
        return self.action
"""


def problem(label, means, track="arms", tags="[]"):
    return (
        f"[[environments]]\nuse = 'piecewise-bernoulli'\nlabel = '{label}'\nhorizon = 30\n"
        f"means = [{means}]\ntrack = '{track}'\ntags = {tags}\n"
    )


# The normalized regrets of actions 0, 1 and 2 are (0, 1, 2) on A, and (2.4, 0.6, 0) on B.
ARMS = problem("A", [1, 0.5, 0], tags="['first']") + problem("B", [0.1, 0.7, 0.9])
ROWS = [f"fixed.py:Fixed; label = 'at {n}'\naction = {n}" for n in range(3)]


def ranking(*arguments, environments=ARMS, rows=ROWS, head="repeats = 3", report=False):
    write("fixed.py", FIXED)
    done = bench(
        "run", suite(*rows, environments=environments, head=head), *arguments, report=report
    )
    table = pd.read_csv("results/suite/ranking.csv")
    assert list(table) == ["track", "tag", "agent", "score", "ci_low", "ci_high", "rank"]
    return table.set_index(["track", "tag", "agent"]).sort_index(), done


def test_a_score_is_a_geometric_mean_with_a_floor_and_a_tag_has_its_own():
    table, _ = ranking()
    wanted = np.sqrt([0.001 * 2.4, 1 * 0.6, 2 * 0.001])
    assert table.loc["arms", "all"].score.tolist() == pytest.approx(wanted)
    assert table.loc["arms", "all"]["rank"].tolist() == [2, 3, 1]
    assert table.loc["arms", "first"].score.tolist() == pytest.approx([0.001, 1, 2])


def test_a_scores_interval_covers_the_truth_as_often_as_it_says():
    draws, means, covered = rng(), np.array([0.01, 0.1, 0.3, 0.9]), []
    for _ in range(1500):
        luck = draws.gamma(10, 0.1, 20)  # problems that share seeds are correlated
        samples = [m * luck[:n] * draws.gamma(8, 1 / 8, n) for m, n in zip(means, (20, 20, 10, 20))]
        found = estimate(score_samples(samples))
        covered.append(abs(found.mean - score_of(means)) < found.margin)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.02)


def test_a_track_without_some_data_or_cut_by_a_filter_is_partial_everywhere():
    absent = "[[environments]]\nuse = 'zozo'\ntrack = 'arms'\n"
    for arguments, environments in (((), ARMS + absent), (("--only", "first"), ARMS)):
        table, done = ranking(*arguments, environments=environments)
        assert set(table.index.get_level_values("track")) == {"arms (partial)"}
        for text in (done.stdout, Path("results/suite/leaderboard.md").read_text()):
            assert "Track: arms (partial)" in text


def test_each_track_ranks_the_agents_that_fit_it_and_takes_their_settings_for_it():
    real = (
        "[[environments]]\nuse = 'drifting-arms'\nnoise = 'gaussian'\nhorizon = 30\ntrack = 'real'"
    )
    rows = [
        "thompson",
        "fixed.py:Fixed; label = 'mine'\non.arms = {action = 0}\non.B = {action = 2}",
    ]
    table, _ = ranking(environments=ARMS + real, rows=rows)
    assert table.loc["real", "all"].index.tolist() == ["mine"]
    assert table.score["arms", "all", "mine"] == pytest.approx(0.001)
    table, _ = ranking("--only", "real", environments=ARMS + real, rows=rows)
    assert table.index.tolist() == [("real", "all", "mine")]


def test_the_terminal_has_the_leaders_and_the_users_agent_in_80_columns():
    rivals = (
        "epsilon-greedy; grid.epsilon = [0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.12, 0.14, 0.16, 0.2]"
    )
    _, done = ranking("--agent", "fixed.py:Fixed", rows=[rivals], report=True)
    assert max(map(len, done.stdout.splitlines())) <= 80
    assert done.stdout.count("epsilon-greedy(") == 5
    assert "fixed.py:Fixed (yours)" in done.stdout
    assert "first (1)" in Path("results/suite/figures/tags-arms.svg").read_text()


def test_one_setting_stands_beside_the_tuned_score_also_when_stored():
    _, done = ranking(rows=["fixed.py:Fixed; tune.action = [0, 1, 2]"], report=True)
    for text in (done.stdout, repr(bench_core.load("results/suite"))):
        assert "one setting" in text
        assert "0.00100" in text and "0.775" in text


def test_shuffled_actions_make_a_fixed_guess_as_good_as_chance():
    table, _ = ranking(
        environments=problem("A", [1, 0.5, 0]) + "shuffle = true", head="repeats = 300"
    )
    assert table.score.tolist() == pytest.approx([1, 1, 1], abs=0.12)


def test_a_shuffle_moves_features_means_and_rewards_together():
    plain = whole(DriftingTheta(rng(), horizon=9))
    mixed = whole(viewed(DriftingTheta(draws := rng(), horizon=9), View(shuffle=True), draws))
    order = [plain.means[0].tolist().index(mean) for mean in mixed.means[0]]
    assert order != sorted(order)
    for key in ("contexts", "means", "rewards"):
        assert np.array_equal(getattr(mixed, key), getattr(plain, key)[:, order])
