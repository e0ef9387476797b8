"""The ZOZO click rates on small files of our own; with `--data-dir`, the real files too."""

import numpy as np
import pytest

from bench_core.data.store import Store
from bench_streams.zozo import Zozo
from support import Heard, rng, whole

# Item 1 is not shown in minutes 2 and 3, nor item 2 before minute 4.
RANDOM = b"""\
1.0,1.0,-1.0
0.0,-1.0,-1.0
-1.0,-1.0,-1.0
0.0,-1.0,-1.0
1.0,0.0,0.0
"""
BTS = b"-1.0,-1.0\n0.0,1.0\n0.0,1.0\n1.0,1.0\n"


@pytest.fixture
def data():
    files = {"zozo_random_all_minus_small.csv": RANDOM, "zozo_bts_all_minus.csv": BTS}
    return Zozo.dataset.parse(files)


def test_a_mean_is_the_share_of_clicks_where_the_item_was_shown(data):
    means = whole(Zozo(rng(), data, window=2, per_minute=3)).means
    assert means.tolist() == [[0.5, 1, 2 / 3]] * 6 + [[0, 1, 0.5]] * 6 + [[1, 0, 0]] * 3
    assert whole(Zozo(rng(), data, log="bts", window=4)).means.tolist() == [[1 / 3, 1]] * 40


def test_a_later_window_changes_no_earlier_mean(data):
    edited = {"random": np.vstack([data["random"][:2], np.ones((3, 3), np.int8)])}
    one, other = (whole(Zozo(rng(), each, window=2)).means for each in (data, edited))
    assert np.array_equal(one[:20], other[:20])


def test_rewards_are_drawn_from_the_seed_at_any_block_size(data):
    small, large, other = (
        whole(Zozo(rng(seed), data, window=5, per_minute=1000), size)
        for seed, size in ((0, 7), (0, 1000), (1, 1000))
    )
    assert np.array_equal(small.rewards, large.rewards)
    assert np.array_equal(other.means, large.means)
    assert not np.array_equal(other.rewards, large.rewards)
    assert large.rewards.mean(axis=0) == pytest.approx([0.5, 0.5, 0], abs=0.03)


@pytest.mark.parametrize(("horizon", "breaks"), [(None, [10, 30]), (30, [10]), (10, [])])
def test_an_oracle_is_told_of_the_changes_within_the_horizon(data, horizon, breaks):
    stream = Zozo(rng(), data, log="bts", window=1, horizon=horizon)
    facts, means = stream.facts(), whole(stream).means
    assert facts["breaks"].tolist() == breaks
    assert facts["changed_actions"].tolist() == [list(means[b] != means[b - 1]) for b in breaks]


@pytest.mark.parametrize(
    ("given", "error"),
    [({"window": 6}, "window: the data has 5 min"), ({"window": 1, "horizon": 51}, "horizon: ")],
)
def test_more_than_the_data_has_is_refused(data, given, error):
    with pytest.raises(ValueError, match=f"{error}.*Lower it"):
        Zozo(rng(), data, **given)


def test_the_real_files_have_their_known_shape(uci):
    store = Store(uci, True, Heard())
    if store.look(Zozo.dataset).missing:
        pytest.skip("needs the data set zozo")
    data = store.arrays(Zozo.dataset)
    for log, items, shares in (("random", 10, [0.687, 0.016]), ("bts", 80, [0.593, 0.117])):
        cells, stream = data[log], Zozo(rng(), data, log=log)
        assert (cells.shape, stream.means.shape) == ((10_080, items), (10, items))
        assert [np.mean(cells < 0), cells[cells >= 0].mean()] == pytest.approx(shares, abs=0.0006)
        assert stream.task.horizon // 5 in stream.facts()["breaks"]
    assert (data["random"] < 0).all(axis=1).sum() == 630
