"""The stream that `table` makes of a log: its estimates, thinning, delays and available actions."""

import numpy as np
import pytest

from bench_core import Agent, Policy
from bench_tables import Table
from bench_tables.flags import keys_from_flags
from support import rng
from table_support import csv, stream, table

LOG = {"action": "item", "reward": "paid", "propensity": "p", "replay": True}


def replayed(text, **keys):
    return stream(table(text, **(LOG | keys)))


def logged(chances, draws):
    return (draws.random((len(chances), 1)) > np.cumsum(chances, axis=1)[:, :-1]).sum(axis=1)


def test_each_row_has_a_doubly_robust_estimate_with_a_baseline_from_earlier_rows():
    text = csv(x=[0, 5, 10], item="aba", paid=[1, 0, 4], p=[0.5, 0.25, 0.8])
    environment = table(text, **LOG)
    block = stream(environment)
    # The baselines are 0, 1 and 1/2.
    assert block.estimates.tolist() == [[2, 0], [1, 1 - 1 / 0.25], [0.5 + 3.5 / 0.8, 0.5]]
    assert block.importance_weights.tolist() == [[2, 0], [0, 4], [1.25, 0]]
    assert block.rewards.tolist() == [[1, 1], [0, 0], [4, 4]]
    assert block.contexts.tolist() == [[0], [0.5], [1]]
    assert block.delays[1].tolist() == [-1, 0]
    assert environment.task.late
    assert not environment.gives_means
    assert environment.log_facts == {
        "replay": True,
        "rows": 3,
        "left_out": 0,
        "least_propensity": 0.25,
        "thinning": 0.25,
        "share_below_thinning": 0,
        "cost": False,
        "rows_per_user": 3,
    }


def test_neither_the_estimate_nor_what_is_told_follows_the_loggers_taste():
    """Action 0 pays 0.9 and 0.1 in two contexts, where it is logged with the chances 0.8 and 0.2.
    It is worth 0.5, though its rows average 0.74."""
    draws = rng()
    x = draws.integers(2, size=20_000)
    chances = np.array([[0.8, 0.2], [0.2, 0.8]])[x]
    item = logged(chances, draws)
    paid = 1 * (draws.random(len(x)) < np.where(item == 0, np.array([0.9, 0.1])[x], 0.5))
    environment = table(csv(x=x, item=item, paid=paid, p=chances[np.arange(len(x)), item]), **LOG)
    block = stream(environment)
    told = block.delays[:, 0] >= 0
    assert paid[item == 0].mean() == pytest.approx(0.74, abs=0.02)
    assert block.estimates[:, 0].mean() == pytest.approx(0.5, abs=0.02)
    assert paid[told].mean() == pytest.approx(0.5, abs=0.03)
    assert told.mean() == pytest.approx(0.2, abs=0.01)
    assert environment.caution == ""
    assert np.array_equal(stream(table(None, **LOG), 77).delays, block.delays)
    other = stream(table(None, seed=1, **LOG))
    assert not np.array_equal(other.delays, block.delays)
    assert np.array_equal(other.estimates, block.estimates)


@pytest.mark.parametrize("cell", ["0", "1.2", "", "NA", "-0.5"])
def test_a_propensity_that_is_no_chance_is_refused_with_its_line(cell):
    with pytest.raises(ValueError, match=f'line 3: "{cell}" in "p" is no chance'):
        table(csv(item="abab", paid=[1, 0, 0, 1], p=[0.5, cell, 0.5, 0.5]), **LOG)


@pytest.mark.parametrize(
    ("shares", "p", "sign"),
    [
        ([0.9, 0.05, 0.05], 1 / 3, "2.70 times"),
        ([0.5, 0.5], 1.0, "0.50 times"),
        ([0.5, 0.5], 0.25, "2.00 times"),
    ],
)
def test_propensities_that_do_not_fit_the_frequencies_draw_a_caution(shares, p, sign):
    item = rng().permutation(np.repeat(range(len(shares)), (1000 * np.array(shares)).astype(int)))
    caution = table(csv(item=item, paid=item), **LOG | {"propensity": p}).caution
    assert "do not fit" in caution
    assert sign in caution


def test_a_few_tiny_propensities_do_not_starve_learning():
    p = [1e-4] * 2 + [0.5] * 998
    environment = table(csv(item="ab" * 500, paid=[0, 1] * 500, p=p), **LOG)
    assert (stream(environment).delays >= 0).sum() == 1000
    assert environment.log_facts["share_below_thinning"] == 0.002
    assert "0.2% of the rows have a propensity below 0.5" in environment.caption


def test_a_cost_is_a_negated_reward():
    text = csv(item="aba", paid=[3, "", 1], p=[0.5] * 3)
    block = replayed(text, reward=None, cost="paid", blank_reward=9)
    assert block.rewards[:, 0].tolist() == [-3, -9, -1]


def days(numbers, spelling):
    return ["" if n is None else spelling(n) for n in numbers]


LATE = {"time": "at", "reward_time": "known", "propensity": 1.0}


@pytest.mark.parametrize(
    ("spelling", "wait"),
    [
        (lambda n: f"2026-03-{n + 13} 08:00", "3d"),
        (lambda n: f"{n + 13}/03/2026", "2 days 24h"),
        (lambda n: 1_770_000_000_000 + n * 86_400_000, "72h"),
        (lambda n: n, 3),
    ],
)
def test_reward_times_give_delays_and_the_end_of_the_log_is_left_out(spelling, wait):
    text = csv(
        at=days(range(9), spelling),
        known=days([0, 3, None, 8, 5, None, 6, None, 8], spelling),
        item="ababababa",
        paid=[1, 1, "", 1, 1, 0, 1, "", 1],
    )
    environment = table(text, **LOG | LATE, reward_wait=wait)
    block = stream(environment)
    # Row 3 is paid too late. Rows 6 to 8 have not had their wait, though two have paid.
    assert block.rewards[:, 0].tolist() == [1, 1, 0, 0, 1, 0]
    assert block.delays.max(axis=1).tolist() == [0, 2, 3, 2, 1, 0]
    assert (environment.task.longest_delay, environment.task.features) == (3, 0)
    assert environment.log_facts["left_out"] == 3


@pytest.mark.parametrize(
    ("known", "keys", "message"),
    [
        ([1, 1, 3], {}, 'line 3: "1" in "known" is before its row'),
        ([1, "", 3], {}, "line 3.*Set reward_wait"),
        ([1, "", 3], {"reward_wait": 1}, "line 3.*has a reward"),
        ([1, 2, 3], {"reward_wait": 5}, "longer than the whole log"),
        ([1, 2, 3], {"reward_wait": "3d"}, "give a number"),
        ([1, 2, 3], {"reward_wait": "soon"}, "no duration"),
        ([9, 2, 3], {"reward_wait": 1, "reward": None, "cost": "paid"}, "Set blank_reward"),
        ([1, 2, 3], {"time": None}, "Set time"),
        ([1, 2, 3], {"propensity": None}, "replay: needs the chance"),
        ([1, 2, 3], {"window": 2}, "not for replay"),
    ],
)
def test_keys_that_do_not_fit_the_log_are_refused(known, keys, message):
    with pytest.raises(ValueError, match=message):
        table(csv(at=[1, 2, 3], known=known, item="aba", paid=[1, 1, 1]), **LOG | LATE | keys)


def test_a_horizon_shortens_the_delays_to_the_rows_that_are_played():
    text = csv(at=[1, 2, 3, 4], known=[4, 2, 3, 4], who="uuuv", item="abab", paid=[1] * 4)
    data = table(text, **LOG | LATE, user="who").data
    assert stream(Table(rng(), data, horizon=1)).delays.max(axis=1).tolist() == [1, 0]


@pytest.mark.parametrize(
    "spelling",
    ["a|c", "a;c", '"a, c"', "c a", '"[""a"", ""c""]"', "\"['a', 'c']\"", "['a' 'c']", '"{a,c}"'],
)
def test_a_column_lists_the_available_actions(spelling):
    text = csv(item="aba", paid=[1, 0, 1], p=[0.5, 1, 0.5], offer=[spelling, "b", "a|b"])
    assert replayed(text, available="offer").available.tolist() == [[1, 0, 1], [0, 1, 0], [1, 1, 0]]


def test_a_list_without_the_logged_action_is_refused():
    with pytest.raises(ValueError, match=r'line 3: "1 3" in "offer" does not list .*"2"'):
        table(
            csv(item=[1, 2], paid=[1, 0], p=[1, 1], offer=["[1.0]", "1 3"]),
            **LOG,
            available="offer",
        )


def test_seen_actions_are_available_between_their_first_and_last_rows_which_are_not_played():
    text = csv(item="ababaccbcb", paid=range(10), p=[0.5] * 10)
    block = replayed(text, available="seen")
    assert block.rewards[:, 0].tolist() == [2, 3, 6, 7]
    assert block.available.tolist() == [[1, 1, 0], [1, 1, 0], [0, 1, 1], [0, 1, 1]]


@pytest.mark.parametrize("shown", [[0, 1, 1, 0, 0], ["", "true", "true", "", ""], "bbccc"])
def test_each_candidate_has_its_features_and_only_the_chosen_one_is_logged(shown):
    text = csv(
        visit=[7, 7, 8, 8, 8],
        at=["", 2, 1, "", ""],
        item="abcab",
        shown=shown,
        price=[0, 1, 2, 3, 4],
        paid=["", 1, 0, "", ""],
        p=["", 0.5, 0.25, "", ""],
    )
    environment = table(text, **LOG, request="visit", chosen="shown", time="at")
    block = stream(environment, 1)
    assert environment.task.per_action
    assert block.contexts[..., 0].tolist() == [[0.75, 1, 0.5], [0, 0.25, 0]]
    assert block.available.tolist() == [[1, 1, 1], [1, 1, 0]]
    assert block.importance_weights.tolist() == [[0, 0, 4], [0, 2, 0]]
    assert block.rewards[:, 0].tolist() == [0, 1]
    assert "blank" not in environment.caution


def test_a_request_needs_exactly_one_chosen_candidate():
    text = csv(visit=[7, 7, 8, 8], item="abab", shown=[0, 1, 1, 1], paid=[0] * 4, p=[0.5] * 4)
    with pytest.raises(ValueError, match='line 4: "8" in "visit" has 2 chosen'):
        table(text, **LOG, request="visit", chosen="shown")


def test_columns_that_were_filled_in_after_the_decision_are_no_features():
    draws = rng()
    item, paid, x = draws.integers(2, size=(3, 200))
    text = csv(x=x, item=item, price=5 + item, paid=paid, revenue=7 * paid, p=[0.5] * 200)
    assert replayed(text).contexts.tolist() == x[:, None].tolist()
    assert '"price" describes the logged' in table(text, **LOG, features=["x", "price"]).caution


def test_a_policy_built_from_the_arguments_encodes_rows_as_the_table_did():
    rows = {"who": "vuv", "age": [20, 60, 30], "plan": ["paid", "free", "paid"]}
    environment = table(csv(**rows, item="aba", paid=[1, 0, 1], p=[0.5] * 3), **LOG, user="who")
    seen = []

    class Watcher(Agent):
        def act(self, user, context):
            seen.append((user, context.tolist()))
            return 1

    policy = Policy(Watcher, **environment.policy_arguments, explore=0)
    for who, age, plan in zip(*rows.values()):
        assert policy.choose({"age": age, "plan": plan}, user=who).action == "b"
    assert seen == [(0, [0, 0, 1]), (1, [1, 1, 0]), (0, [0.25, 0, 1])]
    assert [context for _, context in seen] == stream(environment).contexts.tolist()


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("propensity", "1/4", 0.25),
        ("propensity", "0.5", 0.5),
        ("propensity", "p", "p"),
        ("reward_wait", "30", 30),
        ("reward_wait", "3d", "3d"),
    ],
)
def test_a_flag_may_be_a_number(key, text, value):
    assert keys_from_flags("t.csv", {key: text}, ())[key] == value
