"""The flags of `bench run FILE`, the wording of its advice, and the hook that supplies both."""

import pytest

from bench_core import AgentResult, InputError
from bench_core.components.registry import registry
from bench_tables.file_advisor import TableAdvisor
from bench_tables.flags import keys_from_flags
from bench_tables.recommendation import recommendation
from support import bench, write

LEADER = AgentResult("a", is_control=False, mean=120.4, margin=3.26, differs_from_leader=False)


def rival(label, mean, *, control=False, differs=True):
    return AgentResult(label, control, mean, 1.0, differs)


def test_flags_and_settings_become_keys():
    flags = {"rewards": ("a,b", "c"), "time": ("day",), "user": None, "blank_reward": "0"}
    settings = ["header = false", "features=x,y", "sheet=2024", "encoding=cp1251"]
    assert keys_from_flags("t.csv", flags, settings) == {
        "path": "t.csv",
        "rewards": ["a", "b", "c"],
        "time": "day",
        "blank_reward": 0.0,
        "header": False,
        "features": ["x", "y"],
        "sheet": "2024",
        "encoding": "cp1251",
    }
    with pytest.raises(InputError, match="write KEY=VALUE"):
        keys_from_flags("t.csv", {}, ["header"])


def test_a_leader_that_beats_the_controls_is_recommended_with_its_ties():
    others = [rival("b", 125, differs=False), rival("c", 300), rival("d", 900, control=True)]
    assert recommendation([LEADER, *others], [], {}).paragraphs == [
        "Recommendation: a. Its regret is the lowest, 120 ± 3.3.",
        "Settings: its defaults.",
        "How sure: chance could explain its lead over b (125).",
        "It beats the controls: d (900).",
    ]


@pytest.mark.parametrize(
    ("control", "warnings"),
    [
        (rival("d", 50, control=True), []),
        (rival("d", 125, control=True, differs=False), []),
        (rival("d", 900, control=True), ["Too few rows."]),
    ],
)
def test_a_better_control_a_tied_control_or_a_warning_withholds_the_advice(control, warnings):
    advice = recommendation([LEADER, control], warnings, {})
    assert advice.agent is None
    assert advice.paragraphs[0].startswith("Recommendation: none yet.")


def test_a_lead_that_the_table_shows_is_not_put_down_to_the_seeds():
    close = AgentResult("b", False, 125, 1.0, differs_from_leader=False, differs_over_seeds=True)
    said = recommendation([LEADER, close], [], {}).paragraphs[-1]
    assert "over b (125) passes the table's test over seeds, but fails" in said


@pytest.mark.parametrize(
    ("advisors", "message"),
    [
        ({"one": TableAdvisor}, "t.csv: say what pays: --target"),
        ({}, "no installed plugin reads files"),
        ({"one": TableAdvisor, "two": TableAdvisor}, "an advisor: one and two"),
    ],
)
def test_the_command_asks_the_one_installed_advisor(monkeypatch, advisors, message):
    monkeypatch.setattr(registry(), "advisors", advisors)
    write("t.csv", "x,y\n1,a\n2,b\n")
    done = bench("run", "t.csv")
    assert done.exit_code == 2
    assert message in " ".join(done.stderr.split())
