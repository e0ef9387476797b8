"""Intervals and tests agree with SciPy and hand calculations, and have their nominal error
rates."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bench_core.results.statistics import (
    ALPHA,
    against_the_best,
    all_pairs,
    estimate,
    holm,
    paired_p,
    pooled,
    spread,
)
from support import rng


def test_intervals_and_tests_agree_with_scipy():
    first, second = rng().normal(size=(2, 7))
    found = estimate(first)
    bounds = (found.mean - found.margin, found.mean + found.margin)
    assert bounds == pytest.approx(stats.ttest_1samp(first, 0).confidence_interval())
    assert paired_p(first, second[None]) == pytest.approx([stats.ttest_rel(first, second).pvalue])


def test_holm_worked_out_step_by_step():
    assert holm(np.array([0.04, 0.01, 0.03, 0.5])) == pytest.approx([0.09, 0.04, 0.09, 0.5])


def test_identical_results_tie_and_a_constant_gap_does_not():
    same = np.array([0.1 + 0.2, 5.0, 9.0])
    assert paired_p(same, np.array([same, [0.3, 5, 9], same + 1])) == pytest.approx([1, 1, 0])


def test_one_repeat_gives_no_interval_and_no_difference():
    assert np.isnan(estimate(np.array([3.0])).margin)
    assert (all_pairs(np.array([[1.0], [9.0]])) == 1).all()


def test_intervals_cover_about_95_percent_at_five_repeats():
    mean, _, margin = spread(rng().normal(3, 2, (5, 20_000)))
    assert np.mean(np.abs(mean - 3) <= margin) == pytest.approx(0.95, abs=0.005)


def test_the_overall_interval_covers_about_95_percent_with_unequal_and_shared_repeats():
    draws, covered = rng(), []
    for _ in range(3000):
        shared = draws.normal(size=5)
        environments = [shared, shared + draws.normal(0, 0.2, 5), draws.normal(0, 3, 48)]
        found = estimate(pooled(environments))
        covered.append(abs(found.mean) <= found.margin)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.012)


def test_eleven_equal_agents_are_told_apart_at_most_5_percent_of_the_time():
    draws = rng()
    trials = draws.normal(size=(3000, 11, 5)) + draws.normal(0, 5, (3000, 1, 5))
    false_alarms = np.mean([(all_pairs(trial) < ALPHA).any() for trial in trials])
    assert 0.02 < false_alarms <= 0.05


def behind(trial, test):
    """Which agents lose their mark."""
    order, lost = trial.mean(axis=1).argsort(), np.zeros(len(trial), bool)
    lost[order] = test(trial[order]) < ALPHA
    return lost


@pytest.mark.parametrize(("equal", "worse"), [(2, 0), (11, 0), (40, 0), (2, 20), (5, 5)])
def test_an_agent_that_is_truly_the_best_loses_its_mark_at_most_5_percent_of_the_time(equal, worse):
    means = np.append(np.zeros(equal), np.linspace(0.5, 20, worse))
    trials = rng().normal(size=(1500, equal + worse, 5)) + means[:, None]
    assert 0.005 < np.mean([behind(trial, against_the_best)[:equal] for trial in trials]) <= 0.05


def test_testing_against_the_best_finds_more_real_gaps_than_testing_all_pairs():
    trials = rng().normal(size=(500, 11, 5)) + np.append(0, np.full(10, 3))[:, None]
    new, old = (
        np.mean([behind(trial, test)[1:] for trial in trials])
        for test in (against_the_best, lambda samples: all_pairs(samples)[0])
    )
    assert new > 2 * old > 0


@given(st.lists(st.lists(st.floats(-9, 9), min_size=1, max_size=12), min_size=1, max_size=4))
def test_the_overall_mean_weighs_every_environment_equally(environments):
    expected = np.mean([np.mean(samples) for samples in environments])
    found = pooled([np.array(samples) for samples in environments]).mean()
    assert found == pytest.approx(expected, abs=1e-9)
