"""What the simulation by windows says of a log that does not suit it."""

import numpy as np
import pytest

from support import rng
from table_support import csv, stream, table

LOG = {"action": "item", "reward": "paid"}
ROWS = np.arange(6000)


def log(means, offered=True, seed=0, **columns):
    """A log of uniform choices among the offered actions, whose means are `(rows, actions)`."""
    draws, means = rng(seed), np.broadcast_to(means, (len(ROWS), 3))
    item = (draws.random(means.shape) * offered).argmax(axis=1)
    return csv(item=item, paid=1 * (draws.random(len(ROWS)) < means[ROWS, item]), **columns)


@pytest.mark.parametrize("seed", range(3))
def test_a_sound_log_draws_no_caution_even_if_the_context_moves_all_rewards(seed):
    x, noise = rng(9).integers(3, size=len(ROWS)), rng(8).random(len(ROWS))
    environment = table(log([0.1, 0.3, 0.6] + 0.15 * x[:, None], seed=seed, x=x, z=noise), **LOG)
    assert environment.caution == ""
    assert environment.log_facts["context_matters"] is False


@pytest.mark.parametrize("features", [None, []])
@pytest.mark.parametrize("turns", [0, 1])
def test_a_best_action_that_depends_on_the_context_is_noticed(features, turns):
    x = rng(9).integers(3, size=len(ROWS))
    means = 0.1 + 0.4 * np.eye(3)[(x + turns * (ROWS // 2000)) % 3]
    environment = table(log(means, segment=np.array(list("uvw"))[x]), **LOG, features=features)
    assert environment.log_facts["context_matters"]
    assert 'depend on "segment"' in environment.caution


def test_a_late_launch_does_not_erase_the_drift():
    means = np.where(ROWS[:, None] < 3000, [0.8, 0.2, 0.5], [0.2, 0.8, 0.5])
    text = log(means, offered=ROWS[:, None] >= [0, 0, 5800])
    environment = table(text, **LOG)
    assert environment.log_facts["windows"] == 20
    assert stream(environment).means[[0, 5000], 0] == pytest.approx([0.8, 0.2], abs=0.1)
    assert '"2" is logged only from row 5,8' in environment.caution
    seen = table(text, **LOG, available="seen")
    assert seen.caution == ""
    assert not stream(seen).available[:5700, 2].any()


def test_a_sold_out_action_draws_a_caution():
    text = log([0.1, 0.3, 0.8], offered=ROWS[:, None] < [6000, 6000, 2000])
    assert 'sold out: "2" is logged only from row 1 to row' in table(text, **LOG).caution


def test_one_window_is_never_chosen_silently():
    text = csv(item="ab" * 40, paid=[0, 1] * 40)
    assert "only one window" in table(text, **LOG).caution
    assert table(text, **LOG, window=80).caution == ""


def test_conversions_that_the_export_cut_off_draw_a_caution_until_the_wait_is_set():
    arrived = 1 - np.exp(-ROWS[::-1, None] / 300)
    text = log(arrived * [0.2, 0.4, 0.7], at=ROWS)
    assert "the export has cut them off" in table(text, **LOG).caution
    assert table(text, **LOG, time="at", reward_wait=1500).caution == ""


@pytest.mark.parametrize("name", ["propensity", "actionProb", "log.prob", "p"])
def test_a_column_that_looks_like_propensities_is_pointed_out(name):
    environment = table(log([0.1, 0.3, 0.8], **{name: [0.33] * len(ROWS)}), **LOG, features=[])
    assert environment.log_facts["propensity_column"] == name
    assert f'"{name}" looks like propensities' in environment.caution
    assert table(None, **LOG, features=[name]).caution == ""


def test_candidates_are_not_read_as_if_all_had_been_shown():
    marks = np.eye(3, dtype=int)[rng().integers(3, size=200)].ravel()
    columns = {"visit": np.arange(600) // 3, "item": "abc" * 200, "paid": marks}
    with pytest.raises(ValueError, match='Set request = "visit" and chosen = "was_shown"'):
        table(csv(**columns, was_shown=marks), **LOG)
    assert "one row for each candidate" in table(csv(**columns, flag=marks), **LOG).caution
    environment = table(None, **LOG, request="visit", chosen="flag")
    assert stream(environment).means.tolist() == [[1, 1, 1]] * 200


def test_counts_of_days_are_not_mistaken_for_dates():
    text = csv(day=[10824, 10404, 10768, 10572], item="abab", paid=[1, 2, 3, 4])
    block = stream(table(text, **LOG, time="day", propensity=0.5, replay=True))
    assert block.rewards[:, 0].tolist() == [2, 4, 3, 1]
