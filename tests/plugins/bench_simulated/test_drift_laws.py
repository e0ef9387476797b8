"""The laws of drift and the reward noise have the properties that their definitions imply."""

import numpy as np
import pytest
from scipy import stats

import bench_core
from bench_core.plan.single_component import Standalone
from support import rng, whole

LAWS = [
    {"law": "table", "values": [[0, 1], [1, 0], [0.5, 0.5]], "breaks": [100, 300], "glide": True},
    {"law": "redraws", "rate": 0.02, "which": "one", "half_life": 50},
    {"law": "redraws", "rate": 0.02, "regimes": 3},
    {"law": "jumps", "rate": 0.02},
    {"law": "sines"},
    {"law": "walk"},
    {"law": "ar1", "persistence": [0.1, 0.9]},
]


def drawn(drift, use="drifting-arms", size=1000, seed=0, **given):
    return whole(
        Standalone("environment", use, {"drift": drift, **given}).environment(rng(seed)), size
    )


@pytest.mark.parametrize("use", ["drifting-arms", "drifting-theta"])
@pytest.mark.parametrize("drift", LAWS, ids=str)
def test_draws_do_not_depend_on_the_size_of_a_block(drift, use):
    small, large = (drawn(drift, use, size, horizon=400, noise="student") for size in (7, 1000))
    assert np.array_equal(small.rewards, large.rewards)
    assert np.array_equal(small.contexts, large.contexts)
    assert np.ptp(large.means, axis=0).max() > 0


def test_a_table_glides_to_each_row_and_rests_at_the_last():
    means = drawn(LAWS[0], horizon=400).means[[0, 50, 100, 200, 300, 399], 0]
    assert means.tolist() == [0, 0.5, 1, 0.75, 0.5, 0.5]


@pytest.mark.parametrize(("which", "moved"), [("all", 5), ("one", 1)])
def test_redraws_come_at_their_rate_and_move_all_or_one(which, moved):
    means = drawn({"law": "redraws", "rate": 0.1, "which": which}).means
    counts = (np.diff(means, axis=0) != 0).sum(axis=1)
    assert set(counts) == {0, moved}
    assert (counts > 0).mean() == pytest.approx(0.1, abs=0.01)


def test_regimes_return_and_a_fading_mean_halves():
    assert len(np.unique(drawn(LAWS[2]).means, axis=0)) == 3
    means = drawn({"law": "redraws", "rate": 0, "half_life": 50}).means
    assert means[100] == pytest.approx(means[0] / 4)


def test_jumps_move_one_to_all_means_by_a_tenth_to_four_tenths():
    means = drawn({"law": "jumps", "rate": 0.5}, noise="gaussian").means
    moves = np.abs(np.diff(means, axis=0))
    assert 0 <= means.min() < means.max() <= 1
    assert 0.0999 < moves[moves > 0].min() < moves.max() < 0.4001
    assert stats.chisquare(np.bincount((moves > 0).sum(axis=1))[1:]).pvalue > 0.01


def test_sines_a_walk_and_an_autoregression_follow_their_formulas():
    sines = drawn({"law": "sines", "cycles": 1.5, "amplitude": 0.5}, actions=2).means
    wave = 0.5 * np.sin(3 * np.pi * np.arange(1, 10_001) / 10_000)
    assert sines == pytest.approx(np.column_stack([0.5 + wave, 0.5 - wave]))
    walk = drawn({"law": "walk", "step": 0.05}, noise="gaussian").means
    assert 0 <= walk.min() < walk.max() <= 1
    assert np.diff(walk, axis=0).std() == pytest.approx(0.05, rel=0.05)
    means = drawn(LAWS[-1], noise="gaussian", horizon=50_000).means
    assert means.std(axis=0) == pytest.approx(0.2, rel=0.05)
    lagged = [np.corrcoef(each[1:], each[:-1])[0, 1] for each in means.T]
    assert lagged == pytest.approx([0.1, 0.9], abs=0.02)


@pytest.mark.parametrize("noise", ["gaussian", "student", "lognormal"])
def test_noise_has_mean_0_and_each_segments_rescaled_deviation(noise):
    drift = {"law": "table", "values": [[0.25], [0.75]], "breaks": [200_000]}
    given = {"noise": noise, "deviation": [0.5, 2], "scale": 100, "offset": 5000}
    rewards = drawn(drift, size=100_000, horizon=400_000, **given).rewards.reshape(2, -1)
    assert rewards.mean(axis=1) == pytest.approx([5025, 5075], abs=1.5)
    assert rewards.std(axis=1) == pytest.approx([50, 200], rel=0.08)


def test_a_circling_theta_gives_the_means_of_fixed_actions():
    drift = {"law": "sines", "cycles": 1, "amplitude": 0.5, "phase": [0.25, 0]}
    block = drawn(drift, "drifting-theta", horizon=8, offers="fixed")
    assert (block.contexts == block.contexts[0]).all()
    assert block.means[1] == pytest.approx(block.contexts[0, :, 1])  # θ = (0, 1)
    assert block.means[3] == pytest.approx(-block.contexts[0, :, 0])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"drift": {"rate": 0.1}}, r'drift: needs the key "law", one of table, redraws'),
        ({"drift": {"law": "jump"}}, r'drift\.law: cannot be "jump"\. Did you mean "?jumps'),
        ({"drift": {"law": "walk", "stpe": 1}}, r'drift\.stpe: no such key\. Did you mean "?step'),
        ({"drift": {"law": "jumps", "rate": 2}}, r"drift\.rate: must be at most 1"),
        ({"drift": {"law": "sines", "phase": [0, 1]}, "actions": 3}, r"drift\.phase: has 2"),
        ({"drift": {"law": "table", "values": [[1], [0]]}}, r"drift\.values: needs rows"),
        ({"drift": {"law": "walk"}, "noise": "student", "deviation": [1, 2]}, "deviation: a list"),
    ],
)
def test_an_invalid_parameter_is_named_in_the_error(given, message):
    with pytest.raises(bench_core.InputError, match=message):
        bench_core.run({"environments": [{"use": "drifting-arms", **given}], "agents": ["ucb"]})
