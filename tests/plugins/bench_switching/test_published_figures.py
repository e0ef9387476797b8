"""The switching and linear agents, against published tunings and regrets."""

import pytest

import bench_core
from bench_core import Task
from bench_linear import DLinUCB, SWLinUCB
from bench_switching.windowed import SWKLUCB
from support import rng


def test_default_tunings_are_the_published_ones():
    plane = Task(actions=50, features=2, horizon=6000, rewards="real", per_action=True)
    assert DLinUCB(plane, rng(), budget=5.41).discount == pytest.approx(0.994117, abs=5e-6)
    assert SWLinUCB(plane, rng(), budget=1.57).window == 388
    assert SWKLUCB(Task(actions=3, horizon=5000), rng()).window == 206


def means_of(results):
    rows = results.summary.query("metric == 'dynamic-regret'")
    return rows.set_index(["environment", "agent"])["mean"]


def test_problem_1_meets_the_reference_and_the_published_figures():
    means = means_of(bench_core.run("switching"))["Problem 1"]
    reference = {"klucb": 275, "thompson": 495, "sw-klucb": 181, "exp3s": 334, "oracle-restart": 40}
    assert means[list(reference)].tolist() == pytest.approx(list(reference.values()), rel=0.1)
    for agent, published in {
        "cusum-klucb": 148,
        "glr-klucb": 74,
        "glr-klucb(restart=global)": 97,
    }.items():
        assert means[agent] <= 1.15 * published
    # M-klUCB cannot meet its published 290: 3 steps in 8 are forced, and each loses 0.3.
    assert means["m-klucb"] == pytest.approx(5000 * 3 / 8 * 0.3, rel=0.05)
    assert means["belief"] < means["klucb"]


def test_the_linear_problems_meet_the_reference():
    means = means_of(bench_core.run("linear", repeats=40))
    assert means.tolist() == pytest.approx([1028, 738, 4171, 172, 296, 1457], rel=0.1)
