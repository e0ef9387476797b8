"""The labelled drift streams on small files of our own; with `--data-dir`, the real files too."""

import numpy as np
import pytest

from bench_core.data.store import Store
from bench_streams.drift_sets import Electricity, Insects, Keystrokes, Outdoor, Weather
from bench_streams.online_scaling import running_scores
from support import Heard, bench, rng, whole

# Rows, features, classes, and the shares of repeated labels and of the commonest one.
REAL = {
    Insects: (24_150, 33, 6, 0.366, 0.167),
    Weather: (18_159, 8, 2, 0.680, 0.686),
    Electricity: (45_312, 6, 2, 0.853, 0.575),
    Outdoor: (4000, 21, 40, 0.902, 0.025),
    Keystrokes: (1600, 10, 4, 0.065, 0.250),
}
FEATURES = rng().normal([1000, 0, -3], [10, 0.01, 1], (300, 3))
CLASSES = rng(1).integers(3, size=300)


def parsed(cls, features=FEATURES, classes=CLASSES):
    def text(rows, delimiter):
        return "".join(delimiter.join(map(str, row)) + "\n" for row in rows).encode()

    rows, codes = features.tolist(), np.array([2, 5, 11])[classes, None].tolist()
    if cls in (Outdoor, Keystrokes):
        contents = [text(rows, " "), text(codes, " ")]
    else:
        header = [["a", "b", "c", "target"]] * (cls is not Insects)
        contents = [text(header + [row + code for row, code in zip(rows, codes)], ",")]
    return cls.dataset.parse(dict(zip(sorted(cls.dataset.files), contents, strict=True)))


@pytest.mark.parametrize("cls", REAL)
def test_every_seed_plays_all_rows_in_order_and_the_true_class_pays(cls):
    data = parsed(cls)
    one, other = whole(cls(rng(0), data), 7), whole(cls(rng(1), data))
    assert np.array_equal(one.contexts, other.contexts)
    assert np.array_equal(one.rewards, np.eye(3)[CLASSES])
    assert np.array_equal(whole(cls(rng(), data, scaled=False)).contexts, FEATURES)
    assert "Play only this many rows" in " ".join(bench("show", cls.name).stdout.split())


def test_a_horizon_keeps_the_first_rows_and_all_actions():
    data = parsed(Weather)
    for seed in range(5):
        stream = Weather(rng(seed), data, horizon=2, scaled=False)
        assert (whole(stream).contexts.tolist(), stream.task.actions) == (FEATURES[:2].tolist(), 3)
    with pytest.raises(ValueError, match="horizon: the data has 300 steps"):
        Weather(rng(), data, horizon=301)


@pytest.mark.parametrize("cls", REAL)
@pytest.mark.parametrize("kept", [1, 2, 150])
def test_later_rows_change_no_earlier_context(cls, kept):
    edited = np.vstack([FEATURES[:kept], rng(2).normal(50, 1e4, (400, 3))])
    before = whole(cls(rng(), parsed(cls))).contexts
    after = whole(cls(rng(), parsed(cls, edited, np.resize(CLASSES, len(edited))))).contexts
    assert np.array_equal(before[:kept], after[:kept])
    assert not np.array_equal(before[kept], after[kept])


def test_scores_use_the_rows_up_to_and_including_their_own():
    values = np.vstack([[[-1, 1], [1, -1]], rng().normal(size=(60, 2))])
    naive = [(values[n - 1] - values[:n].mean(0)) / values[:n].std(0) for n in range(2, 63)]
    assert running_scores(values) == pytest.approx(np.array([[0, 0], *naive]))


def test_an_outlier_neither_blows_up_nor_flattens_later_rows():
    values = rng().normal(1000, 10, (2000, 3))
    spiked = values.copy()
    spiked[1000:1002, 0] = 5503, -1e300
    calm, hit = (parsed(Weather, each, np.arange(2000) % 3)["scaled"] for each in (values, spiked))
    assert np.linalg.norm(hit, axis=1).max() <= 1 + 1e-12
    assert np.linalg.norm(hit, axis=1).mean() > 0.8
    assert hit[1002:, 0].std() > 0.9 * calm[1002:, 0].std()
    assert set(hit[:, -1]) == {0.5}


def test_a_feature_may_start_constant_or_shift_far():
    values = rng().normal(size=(3000, 2))
    values[:2000, 0] = 0.4
    values[500:, 1] += 1000
    scores = running_scores(values)
    assert not scores[:2000, 0].any()
    assert scores[2000:2300, 0].std() == pytest.approx(1, abs=0.2)
    assert np.abs(scores[1000:, 1]).max() < 3


def test_corrupted_contexts_are_scaled_like_real_ones():
    data = parsed(Outdoor)
    small, large = (whole(Outdoor(rng(), data, corruption=0.5), size) for size in (7, 1000))
    assert np.array_equal(small.contexts, large.contexts)
    assert (large.contexts != data["scaled"]).any(axis=1).mean() == pytest.approx(0.5, abs=0.1)
    assert np.linalg.norm(large.contexts, axis=1).max() <= 1 + 1e-12
    assert set(large.contexts[:, -1]) == {0.5}
    assert whole(Outdoor(rng(), data, corruption=1, scaled=False)).contexts.shape == (300, 3)


@pytest.mark.parametrize("cls", REAL)
def test_the_real_files_have_their_known_shape(cls, uci):
    store = Store(uci, True, Heard())
    if store.look(cls.dataset).missing:
        pytest.skip(f"needs the data set {cls.dataset.name}")
    block = whole(cls(rng(), store.arrays(cls.dataset)))
    labels, (rows, features, classes, *shares) = block.rewards.argmax(axis=1), REAL[cls]
    assert (block.contexts.shape, block.rewards.shape) == ((rows, features + 1), (rows, classes))
    repeat, majority = np.mean(labels[1:] == labels[:-1]), np.bincount(labels).max() / rows
    assert [repeat, majority] == pytest.approx(shares, abs=0.0006)
    assert np.linalg.norm(block.contexts, axis=1).max() <= 1 + 1e-12
    if cls is Weather:
        pressure = block.contexts[:, 2]
        assert pressure[3597:7000].std() > 0.85 * pressure[:3595].std()
