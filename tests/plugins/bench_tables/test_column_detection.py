"""How dates, missing values and unsuitable features are detected from a column's cells."""

from datetime import datetime, timedelta

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from support import rng
from table_support import csv, played, told

ROWS = 90
ORDER = rng().permutation(ROWS).tolist()
LABELS = ["a", "b"] * (ROWS // 2)


def times(step, start=datetime(2021, 11, 3, 6)):
    return [start + place * step for place in ORDER]


DAYS, HOURS = times(timedelta(days=11)), times(timedelta(hours=7))
MONTHS = [datetime(2015 + place // 12, place % 12 + 1, 1) for place in ORDER]


def in_order(columns, **keys):
    columns = {name: [f'"{cell}"' for cell in cells] for name, cells in columns.items()}
    text = csv(**columns, a=ORDER, b=[0] * ROWS)
    block = played(text, rewards=["a", "b"], time=list(columns), **keys)
    return block.means[:, 0].tolist() == list(range(ROWS)) and not block.contexts.size


@pytest.mark.parametrize(
    "spelling",
    [
        *("%y-%m-%d", "%y/%m/%d %H:%M", "%d.%m.%y", "%m/%d/%y", "%d-%b-%y", "%y-%b-%d", "%y%m%d"),
        *("%Y%m%d", "%A, %B %d, %Y", "%a %b %d %H:%M:%S %Y", "%Y/%m/%d %I:%M %p", "%Y%m%dT%H%M%S"),
    ],
)
def test_dates_that_leave_nothing_open_play_in_their_true_order(spelling):
    assert in_order({"t": [f"{time:{spelling}}" for time in DAYS]})


@pytest.mark.parametrize("spelling", ["%m/%Y", "%Y-%m", "%B %Y", "%Y%m", "%Y.%m"])
def test_months_play_in_their_true_order(spelling):
    assert in_order({"t": [f"{time:{spelling}}" for time in MONTHS]})


@pytest.mark.parametrize(
    ("moments", "spelling"),
    [
        *((DAYS, spelling) for spelling in ("%d%m%Y", "%m%d%Y", "%d%m%y")),
        *((MONTHS, s) for s in ("%b-%y", "%m/%y", "%m.%Y", "%m%Y", "%y-%m-%d")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_dates_that_read_two_ways_are_refused_until_the_format_is_given(moments, spelling):
    column = {"t": [f"{time:{spelling}}".lstrip("0") for time in moments]}
    with pytest.raises(ValueError, match=r'in "t" .* time_format'):
        in_order(column)
    assert in_order(column, time_format=spelling)


def test_numbers_that_only_look_like_dates_can_be_declared_plain():
    column = {"t": [f"{1 + place // 9}.{2011 + place % 9}" for place in ORDER]}
    assert in_order(column, time_format="number")


@pytest.mark.parametrize(
    "spellings",
    [
        {"on": "%d/%m/%Y", "at": "%H.%M.%S"},
        {"at": "%I:%M %p", "on": "%Y-%m-%d"},
        {"hour": "%H", "day": "%d", "month": "%b", "year": "%Y"},
    ],
)
def test_several_columns_make_one_time(spellings):
    moments = times(timedelta(hours=19))
    assert in_order({k: [f"{t:{s}}" for t in moments] for k, s in spellings.items()})


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(
        st.lists(
            st.sampled_from([*"019-./: T", "12", "31", "2024", "Oct", "pm", "+02"]), max_size=7
        ),
        min_size=2,
        max_size=3,
    ),
    st.sampled_from([None, True, False]),
)
def test_any_times_give_an_order_or_name_their_line(cells, day_first):
    text = csv(t=list(map("".join, cells)), a=range(len(cells)), b=[0] * len(cells))
    try:
        means = played(text, rewards=["a", "b"], time="t", day_first=day_first).means
    except ValueError as error:
        assert str(error).startswith(("t.csv: line ", "t.csv: time: "))
    else:
        assert len(set(means[:, 0])) == len(means) > 0


@pytest.mark.parametrize(
    ("missing", "cell"),
    [("-200", "-200.00"), (-200, "-2e2"), ("-999.0", "-999"), ("n.d.", "N.D."), ("-9,5", "-9.50")],
)
def test_a_missing_value_code_is_known_in_any_spelling(missing, cell):
    text = csv(x=[1.5, cell, 3.5], label="aba")
    assert played(text, target="label", missing=[missing]).contexts.ravel().tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("name", "cells", "said"),
    [
        ("key", [i % 12 for i in ORDER], "1 features: key (0 to 11)"),
        ("key", [7 * i for i in ORDER], "Left out: key (an id)"),
        ("shop_id", [i % 3 for i in ORDER], "Check shop_id: it is scaled"),
        ("shop_id", [i % 30 for i in ORDER], "Left out: shop_id (an id)"),
        ("n", range(1, ROWS + 1), "Left out: n (an id)"),
        ("year", range(1930, 1930 + ROWS), "1 features: year"),
        ("heat", range(-5, ROWS - 5), "Check heat: it holds each whole number once"),
        ("app", [f"2.{i % 3}.1" for i in ORDER], "app (3 categories)"),
        ("version", [f"1.{i % 3 + 1}.12" for i in ORDER], "version (3 categories)"),
        ("lot", [f"market {i % 3}" for i in ORDER], "lot (3 categories)"),
        ("on", [f"{i % 3 + 1}.2.24" for i in ORDER], "Left out: on (dates or times)"),
        ("x", [i % 5 or -999 for i in ORDER], "Check x: -999 may stand for a gap"),
        ("", [i % 3 for i in ORDER], "Left out: column 1 (an index)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_guess_about_a_column_is_told_and_features_overrules_it(name, cells, said):
    text = csv(**{name: cells}, label=LABELS)
    assert said in told(text, target="label")
    assert played(text, target="label", features=[name or "column 1"]).contexts.any()


def test_users_with_like_names_are_pointed_out():
    about = told(csv(who=["al", "Al", "bo", "bo "], label="abab"), target="label", user="who")
    assert "3 users" in about
    assert '"bo" and "bo " count as one' in about
    assert '"Al" and "al" are kept apart' in about


def test_numbers_may_be_the_names_of_columns():
    assert len(played("0,1,2\n5,6,0\n7,8,1\n", target="2").users) == 2
    assert "Check the header" in told("400,410,label\n5,6,a\n7,8,b\n", target="label")
