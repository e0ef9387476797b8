"""Logs as systems write them: JSON, data frames, the log of a Policy, and Vowpal Wabbit's."""

import gzip
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench_core import Agent, Policy
from bench_core.plan.single_component import Standalone
from bench_tables.formats import json_records
from support import rng
from table_support import csv, stream, table

KEYS = {"action": "item", "reward": "out.paid", "propensity": "p", "replay": True}
KEYS |= {"time": "at", "available": "offer"}
RECORDS = [
    {"at": "2026-03-02T10:00:00Z", "who": {"age": 30, "town": "Zürich"}, "x": [0.5, 2]}
    | {"item": 1, "offer": [1, 2], "p": 0.5, "out": {"paid": True}},
    {"item": 2, "offer": [2], "p": 1, "out": {"paid": False}, "at": "2026-03-01T10:00:00Z"}
    | {"who": {"town": "Bern", "age": 20}, "x": [1, 0]},
    {"at": "2026-03-03T10:00:00Z", "who": None, "x": [0, 1]}
    | {"item": 2, "offer": [2, 1], "p": 0.5, "out": {"paid": True}},
]
TWIN = """at,who.age,who.town,x.0,x.1,item,offer,p,out.paid
2026-03-02 10:00,30,Zürich,0.5,2,1,1|2,0.5,1
2026-03-01 10:00,20,Bern,1,0,2,2,1,0
2026-03-03 10:00,,,0,1,2,1|2,0.5,1
"""
LINES = "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in RECORDS)
STORED = Path(__file__).parents[2] / "results/policy-format-1.jsonl"


def assert_plays_like_the_twin(environment):
    block, twin = stream(environment), stream(table(TWIN, "twin.csv", **KEYS))
    assert block.contexts.tolist() == [[0, 1, 0, 1, 0], [1, 0, 1, 0.5, 1], [1, 0, 1, 0, 0.5]]
    for name in ("contexts", "estimates", "importance_weights", "available"):
        assert np.array_equal(getattr(block, name), getattr(twin, name))


@pytest.mark.parametrize(
    "content",
    [
        LINES,
        LINES.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        LINES.encode("utf-16"),
        LINES.encode("cp1252"),
        gzip.compress(LINES.encode(), mtime=0),
        "// exported\n```json\n" + LINES + "```",
        LINES.replace("[0.5, 2]", '["0.5", "2"]').replace("30,", '"30",'),
        json.dumps(RECORDS),
        json.dumps(RECORDS, indent=2),
        json.dumps({"count": 3, "data": RECORDS}),
        "\n".join(json.dumps(record, indent=1) for record in RECORDS),
    ],
    ids=range(11),
)
@pytest.mark.parametrize("small", [False, True])
def test_json_plays_like_its_csv_twin(content, small, monkeypatch):
    if small:
        monkeypatch.setattr(json_records, "_CHUNK_SIZE", 7)
        monkeypatch.setattr(json_records, "_BATCH", 1)
    assert_plays_like_the_twin(table(content, "t.json", **KEYS))


@settings(max_examples=30, deadline=None)
@given(
    st.lists(st.dictionaries(st.text(), st.text() | st.floats(allow_nan=False) | st.none())),
    st.sampled_from([None, 1]),
    st.integers(1, 40),
)
def test_records_are_found_wherever_a_chunk_ends(records, indent, size):
    class Text:
        rest = json.dumps(records, indent=indent)

        def read(self, _):
            chunk, self.rest = self.rest[:size], self.rest[size:]
            return chunk

    assert [record for _, record in json_records.records(Text())] == records


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LINES.replace('"p": 1,', '"p": 1'), "line 2 begins a record that is not JSON"),
        (LINES[:-9], "line 3 is not whole JSON"),
        (LINES + "7\n", "line 4 is no record"),
        (LINES.replace('"p": 1,', ""), 'line 2: "" in "p" is no chance'),
        ('{"item": {"0": 1, "1": 2}}', 'orient="records"'),
        ("1:2:0.4 | a c\n3:0.5:0.2 | b d\n", "Vowpal Wabbit's text.*Convert"),
        ("shared |User age:3\n|Action a\n0:-1:0.5 |Action b\n", "Vowpal Wabbit's text.*Convert"),
        ('{"_label_cost": -1, "a": [2, 1], "c": {}, "p": [0.9, 0.1]}\n' * 2, "DSJSON.*jq"),
    ],
    ids=range(8),
)
def test_what_cannot_be_read_is_named(content, message):
    with pytest.raises(ValueError, match=message):
        table(content, "t.txt", **KEYS)


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_frame_plays_like_its_csv_twin_and_is_known_by_its_content(library, nested):
    module = pytest.importorskip(library)
    Path("t.csv").write_text(TWIN, encoding="utf-8")

    def built(rows=3):
        frame = (module.DataFrame(RECORDS) if nested else module.read_csv("t.csv")).head(rows)
        if library == "pandas":
            frame = frame.assign(at=pd.to_datetime(frame["at"])).set_index("at")
        return Standalone("environment", "table", {"path": frame, **KEYS})

    assert_plays_like_the_twin(built().environment(rng()))
    assert built().setting.values == built().setting.values != built(2).setting.values


def test_a_parquet_column_of_lists_gives_the_available_actions():
    pd.read_csv(io.StringIO(TWIN)).assign(offer=[[1, 2], [2], [2, 1]]).to_parquet("t.parquet")
    assert_plays_like_the_twin(table(None, "t.parquet", **KEYS))


class First(Agent):
    def act(self, user, context, available):
        return int(available.argmax())


def policy_log(script, **arguments):
    """In the script, "." is a choice, and a digit pays that decision its own number."""
    arguments = {"actions": ["a", "b"], "features": 1, "rewards": "real"} | arguments
    with Policy(First, log="log.jsonl", explore=0.5, **arguments) as policy:
        for step, letter in enumerate(script):
            policy.choose([step]) if letter == "." else policy.reward(int(letter), int(letter))


def replayed(**keys):
    environment = table(None, "log.jsonl", **keys)
    return stream(environment).rewards[:, 0].tolist(), environment.data["delays"].tolist()


def test_a_short_log_whose_rewards_have_all_come_is_replayed_whole():
    policy_log("..1.02.3")
    assert replayed() == ([0, 1, 2, 3], [2, 0, 0, 0])
    assert stream(table(None, "log.jsonl")).contexts.tolist() == [[0], [1], [3], [6]]


def test_a_half_written_last_line_is_dropped_and_its_decision_with_it():
    policy_log(".0.1.2")
    Path("log.jsonl").write_bytes(Path("log.jsonl").read_bytes()[:-6])
    assert replayed() == ([0, 1], [0, 0])


def test_decisions_within_the_wait_are_left_out_whatever_they_paid():
    policy_log(".0..2.3..5", wait=1, default_reward=-1)
    assert replayed() == ([0, -1, 2, 3], [0, 1, 0, 0])


def test_decisions_that_were_closed_untold_need_a_meaning():
    policy_log(".0..2.3..5", wait=1)
    with pytest.raises(ValueError, match=r"1 of its decisions were closed .* Set blank_reward"):
        replayed()
    assert replayed(blank_reward=9)[0] == [0, 9, 2, 3]
    assert replayed(blank_reward="skip")[0] == [0, 2, 3]


def test_a_short_log_that_tells_only_its_successes_is_not_read_as_all_successes():
    policy_log(".0..2...5", default_reward=-1)
    with pytest.raises(ValueError, match="3 may still get a reward"):
        replayed()
    assert replayed(reward_wait=0)[0] == [0, -1, 2, -1, -1]


def test_a_policy_log_with_features_for_each_action_keeps_them():
    with Policy(First, actions=2, features=2, per_action=True, log="log.jsonl") as policy:
        for context in ([[1, 2], [3, 4]], [[5, 6], [7, 8]]):
            policy.reward(policy.choose(context).id, 1)
    assert stream(table(None, "log.jsonl")).contexts.ravel().tolist() == list(range(1, 9))


def test_a_stored_log_of_format_1_is_replayed_with_its_users_and_masks():
    environment = table(None, STORED)
    block = stream(environment)
    assert len(block.users) == 40 - 7  # it waits for 6 further decisions
    assert block.users[:3].tolist() == [0, 1, 0]
    assert block.available[:2].tolist() == [[1, 0, 1], [1, 1, 1]]
    assert block.contexts[1].tolist() == [0.625, 1, 0]
    assert block.importance_weights[1] == pytest.approx([0, 15, 0])
    assert block.rewards[:4, 0].tolist() == [1, 1, 0, 0]
    assert environment.data["delays"][:4].tolist() == [2, 2, 6, 2]
    assert environment.policy_arguments["users"] == ["north", "south"]
    with pytest.raises(ValueError, match="user: this is a Policy's log"):
        table(None, STORED, user="user")


def test_a_table_whose_cells_are_split_by_bars_is_not_taken_for_vowpal_wabbits():
    text = csv(at=["1:2:1 ", "1:2:3 "], y="ab").replace(",", "|")
    assert table(text, target="y").task.actions == 2
