"""The outlier filter, on openings worked by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench_baselines.outlier_filter import OutlierFilter, median

PLAIN = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]  # the median is 4, and the MAD is 2


def opened(rewards, length=6, binary=False):
    """Two actions take turns, and the last reward must be the one that completes the opening."""
    outliers = OutlierFilter(1, 2, length, binary)
    complete = [outliers.collect(0, step % 2, reward) for step, reward in enumerate(rewards)]
    assert complete == [False] * (len(rewards) - 1) + [True]
    return outliers


@given(st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=20))
def test_the_median_is_the_upper_middle_value(values):
    assert median(np.array(values)) == sorted(values)[len(values) // 2]


@pytest.mark.parametrize(
    ("rewards", "kept"),
    [
        (PLAIN, PLAIN),
        ([1e12, 2, 3, 4, 5, 6], [5, 2, 3, 4, 5, 6]),
        ([-1e3, 2, -1e3, 4, 5, 6], [4, 2, 4, 4, 5, 6]),
        ([7] * 1000 + PLAIN, PLAIN),
        ([0, 0, 1e9] + [0] * 50 + PLAIN, PLAIN),
    ],
)
def test_an_opening_loses_its_outliers_and_its_constant_run(rewards, kept):
    outliers = opened(rewards)
    assert outliers.rewards[0].tolist() == kept
    assert outliers.altered[0] == (rewards != kept)


def test_an_action_that_always_pays_far_more_is_no_outlier():
    outliers, rewards = OutlierFilter(1, 3, 9, False), [1, 2, 9000, 3, 4, 9001, 5, 6, 9002]
    for step, reward in enumerate(rewards):
        outliers.collect(0, step % 3, reward)
    assert outliers.rewards[0].tolist() == rewards
    assert outliers.filtered(0, 2, 9003) == 9003


def test_rare_sales_are_accepted_at_the_third():
    assert opened([80, 0, 0, 0, 0, 0] * 3).filtered(0, 1, 95) == 95


def test_two_far_rewards_are_replaced_and_a_third_soon_after_is_real():
    outliers, quiet = opened(PLAIN), [3] * 100
    rewards = [104, 5, -1e6, 1e6, *quiet, 900, 2, 901, 902, 903]
    passed = [104, 5, 5, 11, *quiet, 9, 2, 8, 902, 903]
    assert [outliers.filtered(0, 0, reward) for reward in rewards] == passed


def test_binary_rewards_are_left_alone():
    assert opened([0] * 6, binary=True).filtered(0, 0, 1) == 1


@pytest.mark.parametrize(("first_sale", "altered"), [(70, False), (1e9, True)])
def test_dropped_sales_count_as_an_alteration_only_if_one_was_an_outlier(first_sale, altered):
    rewards = [0] * 30 + [first_sale, 0, 0, 0, 0, 0] + [80, 0, 0, 0, 0, 0] * 2
    assert opened(rewards).altered[0] == altered
