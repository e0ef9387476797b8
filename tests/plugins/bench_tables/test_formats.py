"""Every file format gives the same problem, and a damaged file gives a clear error."""

import bz2
import gzip
import io
import lzma
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bench_tables.formats import unpacking
from table_support import played, table, told

TEXT = "a,b,label\n0,4,x\n2,0,y\n8,1,x\n"
FRAME = pd.read_csv(io.StringIO(TEXT))
ARFF = "% made up\n@RELATION r\n@attribute a REAL\n@attribute 'b b' integer % note\n"
ARFF += "@attribute label {'x', \"y\"}\n@DATA\n"
fuzzed = settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def workbook(frame, **options):
    frame.to_excel(buffer := io.BytesIO(), index=False, **options)
    return buffer.getvalue()


BY_POSITION = {"header": False, "target": "3"}
FORMS = {
    "gz": (gzip.compress(TEXT.encode("utf-16"), mtime=0), {}),
    "bz2": (bz2.compress(TEXT.encode()), {}),
    "xz of parquet": (lzma.compress(FRAME.to_parquet()), {}),
    "zip": (zipped(**{"d/t.csv": TEXT, "README.txt": "", "__MACOSX/._t.csv": ""}), {}),
    "zip of a workbook": (zipped(book=workbook(FRAME)), {}),
    "arff": (ARFF + "0, 4, 'x'\n% remark\n2,0,y,{3}\n8\t1\tx\n", {}),
    "sparse arff": (gzip.compress((ARFF + "{1 4}\n{0 2, 2 'y'}\n{0 8,1 1}\n").encode()), {}),
    "libsvm": ("# made up\n-1 qid:1 2:4\n+1 1:2 # note\n-1 1:8e0 2:1\n", {"target": None}),
    "no header": (TEXT[10:], BY_POSITION),
    "no header, spaces": ("  0  4 x \n  2  0 y \n  8  1 x\n", BY_POSITION),
    "no header, decimal commas": ("0,0;4,0;x\n2,0;0,0;y\n8,0;1,0;x\n", BY_POSITION),
    "workbook with no header": (workbook(FRAME, header=False), BY_POSITION),
    "r": ('"a" "b" "label"\n"p" 0 4 "x"\n"q" 2 0 "y"\n"r" 8 1 "x"\n', {}),
    "index": (FRAME.set_axis([0.5, 0.25, 7]).to_csv(), {}),
    "index in parquet": (FRAME.set_axis(["p", "p", "q"]).to_parquet(), {}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_stream_whatever_its_name(form):
    content, keys = FORMS[form]
    block = played(content, "t.data", **{"target": "label"} | keys)
    assert block.contexts.tolist() == [[0, 1], [0.25, 0], [1, 0.25]]
    assert block.means.tolist() == [[1, 0], [0, 1], [1, 0]]


@pytest.mark.parametrize(
    "labels", ["no way\nyes\nno way\n", "answer\nn\ny\nn", ",0\n0,n\n1,y\n2,n"]
)
def test_labels_may_stand_in_a_second_file(labels):
    Path("y.txt").write_text(labels)
    block = played("a\n1\n2\n3\n", labels=Path("y.txt"))
    assert block.means.argmax(axis=1).tolist() == [0, 1, 0]


def test_labels_that_are_one_too_many_are_not_shifted():
    Path("y.txt").write_text("n\ny\nn\ny\n")
    with pytest.raises(ValueError, match=r"4 lines for 3 rows.*header = false"):
        played("5,6\n1,2\n2,3\n3,4\n", labels=Path("y.txt"))


def test_parts_play_in_the_order_of_their_numbers_with_their_folders_keys():
    for part, place in enumerate(["k=u/part-2", "k=u/part-10", "k=v/part-1"]):
        (path := Path("parts", place)).parent.mkdir(parents=True, exist_ok=True)
        FRAME[part : part + 1].to_parquet(path)
    Path("parts/_SUCCESS").touch()
    contexts = played(None, "parts", target="label").contexts
    assert contexts.tolist() == [[0, 1, 1, 0], [0.25, 0, 1, 0], [1, 0.25, 0, 1]]


@pytest.mark.parametrize("save", [workbook, pd.DataFrame.to_parquet])
def test_a_typed_number_is_not_read_again_by_the_decimal_mark(save):
    frame = pd.DataFrame({"a": [1.125, 2.0], "b": ["1,5", "2.000,25"]})
    means = played(save(frame), rewards=["a", "b"], decimal=",").means
    assert means.tolist() == [[1.125, 1.5], [2, 2000.25]]


def test_codes_that_the_file_declares_as_categories_stay_so():
    frame = FRAME.astype({"a": "category"})
    assert "a (3 categories)" in told(frame.to_parquet(), target="label")
    arff = ARFF.replace("REAL", "{0,2,8}") + TEXT[10:]
    assert "a (3 categories)" in told(arff, target="label")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lambda data: zipped(t=data)])
def test_an_archive_past_the_limit_is_refused_without_being_held(monkeypatch, pack):
    monkeypatch.setattr(unpacking, "LARGEST_FILE", 15_000_000)
    content = pack(b"0,1\n" * 5_000_000 if pack is not bz2.compress else bytes(20_000_000))
    table(TEXT, target="label")  # its imports
    tracemalloc.start()
    with pytest.raises(ValueError, match="unpacks to more than the limit of 15,000,000"):
        table(content, target="label")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8_000_000


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(TEXT.encode())[:-9], "damaged archive"),
        (zipped(one=TEXT, two=TEXT), 'zip of 2 files: "one", "two"'),
        (ARFF + "1,2,z\n", 'line 7: "z" is no value of "label"'),
        (ARFF + "1,2\n", "line 7 has 2 values for 3"),
        (ARFF + "{3 1}\n", "line 7 has the index 3"),
        ("1 1:2 1:3\n0 1:1\n", "line 1 has an index twice"),
        ("1,2 1:2\n0 1:1\n", "line 1 must begin with one label"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_broken_file_gets_its_line_and_its_cause(content, message):
    with pytest.raises(ValueError, match=message):
        table(content, target="label")


def sound_or_refused(content, name, **keys):
    try:
        block = played(content, name, **keys)
    except ValueError as error:
        frame = error.__context__.__traceback__
        while frame.tb_next:
            frame = frame.tb_next
        assert "bench_tables" in frame.tb_frame.f_code.co_filename
        assert (
            "raise"
            in Path(frame.tb_frame.f_code.co_filename).read_text().split("\n")[frame.tb_lineno - 1]
        )
    else:
        assert np.isfinite(block.contexts).all() and np.isfinite(block.rewards).all()


def spliced(text, letters):
    edits = st.lists(st.tuples(st.integers(0, len(text)), st.integers(0, 3), letters), max_size=4)

    def apply(changes):
        found = text
        for place, cut, new in changes:
            found = found[:place] + new + found[place + cut :]
        return found

    return edits.map(apply)


@fuzzed
@given(spliced(ARFF + "0,4,x\n{0 2, 2 y}\n?,1,'x'\n", st.text("{}'\",%@\\ \n\t?09e-x", max_size=3)))
def test_any_arff_gives_a_table_or_a_message_of_our_own(text):
    sound_or_refused(text, "t.arff", target="label")


@fuzzed
@given(spliced("1 1:2 3:0.5\n0 2:1\n1 1:-1e3\n", st.text(":# \n,.09e-+nainf٣", max_size=4)))
def test_any_libsvm_gives_a_table_or_a_message_of_our_own(text):
    sound_or_refused(text, "t.svm")


@fuzzed
@given(
    st.sampled_from(["gz", "bz2", "xz of parquet", "zip", "index in parquet"]).flatmap(
        lambda form: spliced(FORMS[form][0], st.binary(max_size=3))
    )
)
def test_any_damage_to_packed_bytes_gives_a_table_or_a_message_of_our_own(content):
    sound_or_refused(content, "t.bin", target="label")
