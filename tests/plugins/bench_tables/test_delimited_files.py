"""CSV files as different programs save them, and long files that are read in chunks."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bench_tables import Table
from bench_tables.formats import delimited
from support import bench, counts, rng, suite, whole, write
from table_support import played

CLEAN = """when,who,place,price,label
2024-01-13 09:00,zoé,café,1250.5,tea
2024-01-02 17:30,al,home,,coffee
2024-02-01 08:00,zoé,,0.5,tea
2024-01-03 08:00,al,office,2000.5,coffee
2024-01-01 12:00,zoé,home,250.5,tea
"""
ROLES = {"target": "label", "user": "who", "time": "when"}
FRAME = pd.read_csv(io.StringIO(CLEAN), parse_dates=["when"])


def prepared(content, **keys):
    Path("t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return Table.prepare(path=Path("t.csv"), **(keys or ROLES))


def dated(spelling):
    return FRAME.to_csv(index=False, date_format=spelling)


def saved(method, **options):
    getattr(FRAME, method)(buffer := io.BytesIO(), index=False, **options)
    return buffer.getvalue()


GERMAN = FRAME.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
FORMS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decomposed": CLEAN.replace("é", "e\u0301", 1),
    "german": GERMAN,
    "german thousands": "sep=;\n" + GERMAN.replace("1250", "1.250").replace("2000", "2.000"),
    "currency": CLEAN.replace("1250.5", '"$1,250.50"'),
    "title": 'Label\n"Sales, 2024\n,,,,\n' + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "spaces": CLEAN.replace(",", " , "),
    "headers": CLEAN.replace("when,who,place,price,label", "When,WHO, Place,Price ,LABEL"),
    "trailing comma": CLEAN.replace("\n", ",\n"),
    "total and remark": CLEAN + "Total,,,3502,\nExported today\n",
    "header again": CLEAN.replace("2024-02-01", "when,who,place,price,label\n2024-02-01"),
    "spelled gaps": CLEAN.replace("home,,", "home,-,").replace(",,", ",N/A,"),
    "american": dated("%m/%d/%y %I:%M %p"),
    "british": dated("%d/%m/%Y %H:%M"),
    "in words": dated("%b %d, %Y %H:%M"),
    "zoned": dated("%Y-%m-%dT%H:%M:%S+02:00"),
    "excel": saved("to_excel", startrow=2, startcol=1),
    "parquet": saved("to_parquet"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_way_of_saving_gives_the_stream_worked_out_by_its_rules(form):
    data = prepared(FORMS[form])
    assert data["users"].tolist() == [0, 1, 1, 0, 0]
    assert data["labels"].tolist() == [1, 0, 0, 1, 1]
    # café, home, office, price. The first gap takes the median, 750.5; the second, zoé's last.
    assert whole(Table(rng(), data)).contexts.tolist() == [
        [0, 1, 0, 0.125],
        [0, 1, 0, 0.375],
        [0, 0, 1, 1],
        [1, 0, 0, 0.625],
        [1, 0, 0, 0],
    ]


MANY = "id,mail,x,label\n" + "".join(f"{i},u{i}@x,{i * i % 7},{i % 2}\n" for i in range(3000))


@pytest.mark.parametrize(
    ("content", "keys", "message", "remedy"),
    [
        ("x;label\n1,250;a\n2,500;b", {}, 'line 2: "1,250" .* Set decimal', {"decimal": ","}),
        ("x;label\n1.250;a\n7;b", {}, "Set decimal", {"decimal": "."}),
        ("x;label\n1,5;a\n2.5;b", {}, "decimal comma among points", {"categorical": ["x"]}),
        (
            "x,label\n1,a\n2,b\noops,a",
            {},
            'line 4: "oops" in "x" is no number',
            {"missing": ["oops"]},
        ),
        ("x,label\n1,a\n2,b\ninf,a", {}, 'line 4: "inf"', {"missing": ["inf"]}),
        ("t,label\n01/02/2024,a\n02/01/2024,b", {"time": "t"}, "day_first", {"day_first": True}),
        (
            "t,label\n24w1,a\n24w2,b",
            {"time": "t"},
            "line 2: .* time_format",
            {"time_format": "%yw%m"},
        ),
        ("3,a\n4,b\n5,a", {"target": "a"}, "header = false", {"header": False, "target": "2"}),
        ("3,b\n4,a\n5,b\n6,a", {"target": "a"}, "header = false", {"header": True}),
        ("x,label\n1,a\n2,b".replace(",", "^"), {}, "set delimiter", {"delimiter": "^"}),
        (
            "x,вид\n1,а\n2,б".encode("cp1251"),
            {"target": "вид"},
            "set encoding",
            {"encoding": "cp1251"},
        ),
        (CLEAN, {"target": "lable"}, 'Did you mean "label"', {"target": "label"}),
        (MANY, {"target": "id"}, "3,000 distinct values", {"target": "label"}),
        (MANY, {"features": ["mail"]}, "like an id", {"features": ["x"]}),
        (CLEAN, {"features": ["label"]}, "also a feature", {"features": []}),
        ("x,label\n1,a\n2,5,b", {}, "line 3 has 3 cells", None),
        ('x,label\n1,a\n2,"b\n3,a\n4,b', {}, "line 3 has a quote", None),
        ("label,Label,label\n1,2,3", {}, "several columns", None),
        ("x,label\n", {}, "no rows", None),
        (b"PAR1 and then nothing", {}, "damaged Parquet", None),
        (b"PK\x03\x04 and then nothing", {}, "damaged workbook", None),
    ],
    ids=lambda value: str(value)[:20],
)
def test_an_ambiguous_file_is_refused_with_the_key_that_settles_it(content, keys, message, remedy):
    keys = {"target": "label"} | keys
    with pytest.raises(ValueError, match=f"^t.csv: .*{message}"):
        prepared(content, **keys)
    assert remedy is None or len(prepared(content, **keys | remedy)["labels"]) >= 2


def test_one_of_several_sheets_must_be_named():
    with pd.ExcelWriter(buffer := io.BytesIO()) as book:
        FRAME.to_excel(book, sheet_name="Old", index=False)
        FRAME[:4].to_excel(book, sheet_name="New", index=False)
    with pytest.raises(ValueError, match='Set sheet to "Old" or "New"'):
        prepared(buffer.getvalue())
    assert len(prepared(buffer.getvalue(), target="label", sheet="new")["labels"]) == 4


def test_it_says_what_it_understood_and_a_changed_file_runs_again():
    table = '[[environments]]\nuse = "table"\npath = "rows.csv"\ntarget = "label"\n'
    suite("linucb", environments=table, name="work/suite.toml")
    write("work/rows.csv", MANY + "3000,a@b,1,\n")
    told = " ".join(bench("run", "work/suite.toml").stderr.split())
    assert "3,000 rows in the file's order; 1 user. 2 classes: 0 (1,500), 1 (1,500)." in told
    assert "1 features: x (0 to 4)." in told
    assert "Left out: 1 of the rows, for a gap in label" in told
    assert "Left out: id (an id), mail (an id or free text, with 3,000 values)" in told
    write("work/rows.csv", MANY.replace("u1@x,1,1", "u1@x,1,0"))
    bench("run", "work/suite.toml")
    assert counts() == (3, 0)


def test_a_feature_that_gives_the_class_away_is_pointed_out():
    about = prepared("code,label\n7,a\n9,b\n7,a", target="label")["about"]
    assert "code: it gives the class away" in str(about)


def test_corrupted_contexts_look_like_real_ones_and_horizon_cuts_each_user():
    block = whole(Table(rng(), prepared(CLEAN), corruption=1, horizon=2))
    assert block.users.tolist() == [0, 1, 1, 0]
    assert np.sort(block.contexts[:, :3]).tolist() == [[0, 0, 1]] * 4


@given(
    st.lists(st.decimals(-(10**7), 10**7, places=2), min_size=1, max_size=5),
    st.sampled_from([("", "."), (",", "."), (".", ","), (" ", ","), ("'", "."), ("", ",")]),
)
def test_numbers_read_back_in_any_convention(numbers, marks):
    cells = [f"{n:,}".translate(dict(zip(b",.", marks))) for n in numbers]
    text = "a;b\n" + "".join(f"{cell};0\n" for cell in cells)
    assert played(text, rewards=["a", "b"]).means[:, 0].tolist() == list(map(float, numbers))


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.lists(st.text('01.,-/ "a\n', max_size=6), min_size=2, max_size=4), max_size=5))
def test_any_rows_give_a_sound_stream_or_a_message_of_our_own(rows):
    text = "t;x;label\n1;1;a\n2;2;b\n" + "\n".join(map(";".join, rows))
    try:
        data = prepared(text, target="label", time="t")
    except ValueError as error:
        assert str(error).startswith(("t.csv: line ", "t.csv: target: ", "t.csv: time: "))
    else:
        assert ((data["numbers"] >= 0) & (data["numbers"] <= 1)).all()


ODD_LINES = [
    "",
    ",,,,,",
    "# a remark",
    "when,who,place,price,count,label",
    '2024-03-01 10:00:00,al,"home,\nsweet",1.5,1,tea',
    '2024-03-01 10:00:00,al,"a ""b"", c",NA,-9.0,tea',
    '2024-03-01T09:00:00+02:00,01,5" disk,"$1,200.5",2,tea',
    "Mar 2 2024 10:00,1,NA,-,3,1.0",
    ",al,home,0.25,,coffee",
    "2024-03-01 11:00:00,al,home",
    "2024-03-01 11:00:00,al,home,oops,1,tea",
    "2024-03-01 11:00:00,al,home,1,1,tea,extra",
    "2024-03-01 11:00:00,al,home,True,1,tea",
]


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(st.tuples(st.integers(260, 400), st.sampled_from(ODD_LINES)), max_size=4),
    st.integers(300, 3000),
)
def test_pandas_chunks_give_what_the_csv_module_gives(monkeypatch, odd, chunk_size):
    lines = ["when,who,place,price,count,label"] + [
        f"2024-01-{i % 28 + 1:02} 08:{i % 60:02}:00,{i % 3:02},p{i % 4},{i / 8},{i % 7},t{i % 2}"
        for i in range(400)
    ]
    for place, line in odd:
        lines.insert(place, line)
    found = []
    for head in (10**6, 9000):
        monkeypatch.setattr(delimited, "HEAD_SIZE", head)
        monkeypatch.setattr(delimited, "CHUNK_SIZE", chunk_size)
        try:
            data = prepared("\n".join(lines), **ROLES, missing=["-9", "NA"])
            found.append({key: array.tolist() for key, array in data.items()})
        except ValueError as error:
            found.append(str(error))
    assert found[0] == found[1]


def test_a_column_that_begins_with_numbers_may_be_text(monkeypatch):
    monkeypatch.setattr(delimited, "HEAD_SIZE", 30)
    monkeypatch.setattr(delimited, "CHUNK_SIZE", 30)
    codes = ["01", "1"] * 15 + ["x"] * 40
    text = "code,label\n" + "".join(f"{code},{i % 2}\n" for i, code in enumerate(codes))
    assert played(text, target="label").contexts.sum(axis=0).tolist() == [15, 15, 40]


def test_nul_padding_after_a_label_makes_no_new_class():
    rewards = played("x,label\n1,tea\0\n5,coffee\n2,tea\n", target="label").rewards
    assert rewards.tolist() == [[0, 1], [1, 0], [0, 1]]
