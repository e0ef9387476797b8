"""What ARFF, Parquet and LIBSVM declare wins over what their cells look like."""

import gzip
import io
import uuid
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import parquet

from bench_tables.columns.java_dates import JavaPattern
from support import bench, write
from table_support import csv, played, table, told

ROWS = [2, 0, 1, 0, 2, 1]  # each row's place among a column's three values


def arrow(values, kind=None):
    column = values if isinstance(values, pa.Array) else pa.array(values, kind)
    columns = {"x": column.take(ROWS), "load": [0.0, 1, 2, 3, 4, 5], "y": list("pqpqpq")}
    parquet.write_table(pa.table(columns), buffer := io.BytesIO())
    return buffer.getvalue()


def arff(kind, values, joint=","):
    head = f"@relation r\n@attribute x {kind}\n@attribute load real\n@attribute y {{p q}}\n@data\n"
    rows = ([values[place], str(row), "pq"[row % 2]] for row, place in enumerate(ROWS))
    return head + "".join(joint.join(row) + "\n" for row in rows)


def dictionary(values, ordered=False):
    return pa.DictionaryArray.from_arrays(pa.array([0, 1, 2]), pa.array(values), ordered=ordered)


def partition(codes):
    return pd.factorize(np.asarray(codes))[0].tolist()


UUID = pa.uuid() if hasattr(pa, "uuid") else pa.binary(16)
LONG = [2**60, 2**60 + 1, 2**60 + 2]
# In each file, the three values rise.
NUMBERS = {
    "integers": arrow([-1, 1, 3], pa.int8()),
    "halves": arrow(pa.array(np.array([0.5, 1, 1.5], np.float16))),
    "decimals": arrow([Decimal("1.125"), Decimal("1.250"), Decimal("1.375")]),
    "durations": arrow([timedelta(seconds=n) for n in (9, 10, 11)]),
    "arff numeric": arff("NUMERIC", ["9", "1e1", "11.000"]),
}
TIMES = {
    "dates": arrow([date(1500, 3, 2), date(2021, 2, 3), date(9999, 1, 1)]),
    "nanoseconds": arrow(LONG, pa.timestamp("ns", "UTC")),
    "summer time ends": arrow(
        [1635641400 + 1500 * n for n in range(3)], pa.timestamp("s", "Europe/Oslo")
    ),
    "clock": arrow([time(9), time(10), time(10, 0, 0, 5)]),
    "periods": arrow(pa.array(pd.period_range("2020-11", periods=3, freq="M"))),
    "arff dots": arff('date "MM.dd.yyyy"', ["01.12.2021", "02.03.2021", "01.01.2022"]),
    "arff digits": arff("date ddMMyy", ["311299", "020100", "010200"]),
    "arff date with spaces": arff(
        "date 'd MMM yy'", ["'9 May 68'", "'1 Dec 68'", "'2 Jan 70'"], " "
    ),
    "arff iso": arff("date", [f"2021-01-0{n}T10:00:00" for n in (1, 2, 3)]),
}
ORDERED = {
    "long integers": arrow(LONG),
    "arff long integers": arff("integer", list(map(str, LONG))),
    "ordered dictionary": arrow(dictionary(["spring", "summer", "autumn"], ordered=True)),
}
CATEGORIES = {
    "digits": arrow(["01", "1", "1.0"]),
    "words for gaps": arrow(["NA", "null", "?"], pa.large_string()),
    "bytes": arrow([b"\xff", b"\t", b" "]),
    "uuids": arrow([uuid.UUID(int=n).bytes for n in (9, 10, 2**127)], UUID),
    "dictionary of text": arrow(dictionary(["", "a", "a "])),
    "dictionary of integers": arrow(dictionary([4, 5, 60])),
    "dictionary of floats": arrow(dictionary([0.5, 1.0, 7.25])),
    "dictionary of dates": arrow(dictionary([date(2021, 1, n) for n in (1, 2, 3)])),
    "arff string": arff("string", ["12", "'?'", "7"]),
    "arff gap words": arff("{'?', NA, ''}", ["'?'", "NA", "''"]),
    "arff clock times": arff("{9:00,10:00,11:00}", ["9:00", "10:00", "11:00"]),
    "arff spaces": arff("{a 'b, c' \"d e\"}", ["a", '"b, c"', "'d e'"], "  "),
}
EVERY = [
    pytest.param(content, id=name)
    for group in (NUMBERS, TIMES, ORDERED, CATEGORIES)
    for name, content in group.items()
]


@pytest.mark.parametrize("content", EVERY)
def test_every_type_can_be_the_class_or_the_user(content):
    assert partition(played(content, target="x").means.argmax(axis=1)) == partition(ROWS)
    assert played(content, target="y", user="x").users.tolist() == partition(ROWS)


@pytest.mark.parametrize("name", NUMBERS)
def test_declared_numbers_are_scaled(name):
    contexts = played(NUMBERS[name], target="y", decimal=",").contexts
    assert contexts[:, 0].tolist() == [place / 2 for place in ROWS]


@pytest.mark.parametrize("name", CATEGORIES)
def test_declared_text_and_categories_are_one_hot(name):
    contexts = played(CATEGORIES[name], target="y").contexts[:, :-1]
    assert contexts.shape == (6, 3) and (contexts.sum(axis=1) == 1).all()
    assert partition(contexts.argmax(axis=1)) == partition(ROWS)


@pytest.mark.parametrize("name", TIMES)
def test_declared_times_are_no_feature(name):
    assert "Left out: x (dates or times)" in told(TIMES[name], target="y")


@pytest.mark.parametrize("name", NUMBERS | TIMES | ORDERED)
def test_rows_play_in_the_declared_order(name):
    contexts = played((NUMBERS | TIMES | ORDERED)[name], target="y", time="x").contexts
    assert (contexts[:, 0] * 5).round().tolist() == [1, 3, 2, 5, 0, 4]


def test_the_users_keys_win_over_the_files_types():
    text = arrow(["1", "2", "5"])
    assert "`decimal` has it read as numbers" in told(text, target="y")
    assert "x (1 to 5)" in told(text, target="y", decimal=".")
    assert "x (2 categories)" in told(CATEGORIES["words for gaps"], target="y", missing=["NA"])
    mislabelled = arff("date yyyy-mm-dd", ["2021-01-09", "2021-02-01", "2021-03-05"])
    with pytest.raises(ValueError, match=r'pattern of "x".*no month.*time_format'):
        table(mislabelled, target="y", time="x")
    assert "to 2021-03-05" in told(mislabelled, target="y", time="x", time_format="%Y-%m-%d")


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (arff("real", ["a", "b", "1"]), {}, 'line 7: "a" in "x" is no number'),
        (arff("date MM/dd", ["1/2", "13/1", "2/2"]), {"time": "x"}, 'line 8: "13/1".*its pattern'),
        (arrow([[1], [2], [3]]), {"user": "x"}, '"x" holds neither numbers nor text'),
    ],
    ids=["number", "date", "list"],
)
def test_cells_that_do_not_fit_their_type_or_role_are_refused(content, keys, message):
    with pytest.raises(ValueError, match=message):
        table(content, target="y", **keys)


# The first six are examples from SimpleDateFormat's documentation.
@pytest.mark.parametrize(
    ("pattern", "text", "moment"),
    [
        ("yyyy.MM.dd G 'at' HH:mm:ss", "2001.07.04 AD at 12:08:56", "2001-07-04T12:08:56"),
        ("EEE, MMM d, ''yy", "Wed, Jul 4, '01", "2001-07-04"),
        ("hh 'o''clock' a", "12 o'clock PM", "2000-01-01T12"),
        ("K:mm a", "0:08 PM", "2000-01-01T12:08"),
        ("yyyyy.MMMMM.dd GGG hh:mm aaa", "02001.July.04 AD 12:08 PM", "2001-07-04T12:08"),
        ("yyMMddHHmmss", "010704120856", "2001-07-04T12:08:56"),
        ("yyyy-DDD kk:mm:ss.S", "2020-061 24:00:01.5", "2020-03-01T00:00:01.005"),
        ("yyyy-MM-dd hh:mm", "2020-03-01 12:30", "2020-03-01T00:30"),
        ("yyyy-MM-dd hh:mm", "2020-03-01 13:30", "2020-03-01T13:30"),
    ],
)
def test_java_patterns(pattern, text, moment):
    assert JavaPattern(pattern).times([text])[0] == np.datetime64(moment, "us").astype(float)


def test_java_zones_name_the_same_moment():
    texts = ["12:00 UTC", "05:00 PDT", "17:30 +0530", "09:00 GMT-03:00", "12:00 Z", "14:00 +02"]
    assert len(set(JavaPattern("HH:mm z").times(texts))) == 1


@given(st.datetimes(datetime(1950, 1, 1), datetime(2049, 12, 31)))
def test_a_java_pattern_reads_what_strftime_writes(moment):
    text = moment.strftime("%a %d%m%y %I.%M.%S,%f %p")
    found = JavaPattern("EEE ddMMyy hh.mm.ss,SSSSSS a").times([text])[0]
    assert found == pytest.approx(np.datetime64(moment, "us").astype(float), abs=1, rel=0)


def test_a_numeric_label_is_one_class_in_every_spelling():
    spellings = ["2", "+2", "02", "2.", "2.000", "2e0", "20E-1", "0", "-0.0", "0.1", ".10"]
    classes = [0] * 7 + [1, 1, 2, 2]
    libsvm = "".join(f"{label} 1:{row}\n" for row, label in enumerate(spellings))
    assert partition(played(libsvm, "t.dat").means.argmax(axis=1)) == classes
    text = csv(y=["2", "2.000000", "2.000000000000000000e+00", "02"])
    assert partition(played(text, target="y").means.argmax(axis=1)) == [0, 0, 0, 1]


@pytest.mark.parametrize("width", [900, 9000])  # the wider row is longer than the file's sample
def test_libsvm_is_known_however_long_its_rows(width):
    def row(label):
        return f"{label} " + " ".join(f"{n}:{label:.25f}" for n in range(1, width + 1)) + "\n"

    assert table(gzip.compress((row(1) + row(2)).encode()), "t.txt").task.features == width


def test_the_command_tells_data_from_a_suite_whatever_the_ending():
    write("heart.t", "+1 1:2\n-1 1:3\n")
    assert "2 classes" in bench("run", "heart.t", "--dry-run").stderr
    write("visits", "a,b\n1,2\n")
    assert "--target" in bench("run", "visits", "--dry-run").stderr
    write("plan", '# mine\nagents = ["uniform"]\nenvironments = ["random-walk"]\n')
    assert "Agents: uniform" in bench("run", "plan", "--dry-run").stdout


@pytest.mark.parametrize("mark", [".", ","])
def test_a_number_is_the_same_at_the_start_of_a_long_file_and_at_its_end(mark):
    numbers = ";".join(repr(1 / n) for n in range(30, 40)).replace(".", mark)
    text = "a;b;c;d;e;f;g;h;i;j;y\n" + f"{numbers};p\n{numbers};q\n" * 600
    assert table(text, target="y").task.features == 0


def test_a_time_without_a_zone_does_not_take_that_of_the_row_before():
    times = ["2024-03-01 12:00+05:00", "2024-03-01 09:00", "2024-03-01 08:00Z"]
    block = played(csv(when=times, x=[0, 2, 1], y="pqp"), target="y", time="when")
    assert block.contexts[:, 0].tolist() == [0, 0.5, 1]
