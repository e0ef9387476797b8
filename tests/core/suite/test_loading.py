"""Loading suite files: grids, `extends`, options, encodings, and the errors for bad input."""

import codecs
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bench_core import InputError
from bench_core.suite.files import parse
from bench_core.suite.filters import Filters
from bench_core.suite.loading import load_suite
from support import WALK, bench, suite, write

AGENT = '[[agents]]\nuse = "ucb"\n'


def labels(entries):
    return [entry.label for entry in entries]


def test_an_agents_grid_gives_a_row_for_each_value():
    loaded = load_suite(suite("linucb;grid.exploration = [0.5, 1]\non.Walk = { ridge = 2 }", "ucb"))
    assert labels(loaded.agents) == ["linucb(exploration=0.5)", "linucb(exploration=1)", "ucb"]
    assert loaded.agents[1].on == {"Walk": {"ridge": 2.0}}
    assert [metric.name for metric in loaded.metrics] == ["dynamic-regret", "normalized-regret"]


def test_extends_adds_replaces_and_overrides():
    write("base/own.py", "from bench_core import Agent\nclass Own(Agent): pass")
    suite("own.py:Own", 'ucb;label = "U"', head="seed = 4\nrepeats = 2", name="base/base.toml")
    head = 'extends = "base/base.toml"\nrepeats = 7'
    loaded = load_suite(suite('lints;label = "U"', "uniform", head=head, environments=""))
    assert (loaded.seed, loaded.repeats, labels(loaded.environments)) == (4, 7, ["Walk"])
    assert [row.use for row in loaded.agents] == ["own.py:Own", "lints", "uniform"]


def test_a_published_figure_does_not_follow_its_label_to_another_agent():
    head = 'extends = "paper"'
    loaded = load_suite(suite('ucb;label = "LinTS"', head=head, environments="", name="paper.toml"))
    assert "LinTS" not in loaded.published[0].values
    assert loaded.published[0].values["LinUCB"] == 975.8


def test_options_filter_add_and_override():
    loaded = load_suite(
        "paper", agents=["uniform", "win-stay"], filters=Filters(("air",)), repeats=2
    )
    assert labels(loaded.environments) == ["Air quality", "Air quality smoothed"]
    assert labels(loaded.agents)[-2:] == ["win-stay", "uniform"]
    assert {loaded.repeats_of(entry) for entry in loaded.environments} == {2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            WALK + '[[agents]]\nuse = "linucv"',
            'agents[0].use: no agent "linucv". Did you mean "linucb"?',
        ),
        (WALK + AGENT + "explorashun = 1", 'Did you mean "exploration"?'),
        (WALK + AGENT + 'exploration = "1"', "Write 1 without quotes."),
        (WALK + AGENT + "exploration = nan", "must be a finite number"),
        (WALK + AGENT + "exploration = [1, 2]", "Several values go in a grid."),
        (WALK + AGENT + 'scores = "frsh"', 'Did you mean "fresh"?'),
        (WALK + AGENT + "grid.exploration = 1", "must be a list of values"),
        (WALK + AGENT + "grid.exploration = [1, 1.0]", "has a value twice"),
        (WALK + AGENT + "on.Wlak = { exploration = 1 }", 'Did you mean "Walk"?'),
        (WALK + AGENT + "seed = 1", "Move it to the top"),
        (WALK + AGENT + 'label = "a\\u001b[2J"', "one line of printable text"),
        (WALK + AGENT + AGENT, "agents[1]: has the same label as agents[0]"),
        (WALK + '[[agents]]\nuse = "linucb"\nridge = 0', "agents[0].ridge: must be above 0"),
        (WALK + '[[agents]]\nuse = "gone.py:A"', 'no file "'),
        (WALK + "[[agents]]\nuse = ucb", "line 9 is not valid TOML: use = ucb"),
        (WALK + '[agents]\nuse = "ucb"', "Write a [[agents]] above each entry"),
        (WALK + "corruption = 1.5\n" + AGENT, "corruption: must be at most 1, not 1.5"),
        (
            WALK + "groups.A = { user = 1 }\n" + AGENT,
            'groups.A.user: no such key. Did you mean "users"?',
        ),
        (WALK + "actions = 99999999\n" + AGENT, "actions: 99,999,999 is outside the limits"),
        (WALK + "groups.A.users = 9_999_999_999\n" + AGENT, "users: 9,999,999,999 is outside"),
        (
            WALK + f"grid.actions = {list(range(2, 202))}\ngrid.corruption = {[0.0] * 200}",
            "40,000 points",
        ),
        ("repeats = 900_000" + WALK + AGENT + "grid.exploration = [1, 2]", "1,800,000 runs"),
        ("repeat = 3" + WALK + AGENT, 'Did you mean "repeats"?'),
        ("repeats = 0" + WALK + AGENT, "repeats: must be at least 1"),
        ('metrics = ["regret"]' + WALK + AGENT, "metrics[0]: no metric"),
        ('extends = "suite.toml"', "goes in a circle"),
        ('extends = "papr"', 'Did you mean "paper"?'),
        (WALK, "has no agents"),
        pytest.param("#" * 1_000_001, "over the limit", id="huge"),
        pytest.param("a = " + "[" * 5000, "too deeply nested", id="deep"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_mistake_gets_one_line_and_exit_2_before_anything_runs(text, message):
    write("suite.toml", text)
    done = bench("run", "suite.toml")
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert done.stderr.startswith("error: suite.toml: ")
    assert message in done.stderr
    assert not Path("results").exists()


def test_extends_has_a_maximum_depth():
    for level in range(30):
        write(f"{level}.toml", f'extends = "{level + 1}.toml"')
    with pytest.raises(InputError, match="over 16 files deep"):
        load_suite("0.toml")


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [(codecs.BOM_UTF8, "utf-8"), (b"", "utf-16"), (b"", "utf-16-be"), (b"", "utf-32")],
)
def test_suite_files_load_in_every_common_encoding(mark, encoding):
    content = mark + 'title = "Ordo\u0301ñez"\r\nseed = 1\r\n'.encode(encoding)
    assert parse(content, "") == {"title": "Ordóñez", "seed": 1}


@given(st.binary(max_size=60) | st.text('ab=[]"\n{}.,1\\', max_size=30).map(str.encode))
def test_any_bytes_give_a_table_or_a_one_line_error(content):
    try:
        assert isinstance(parse(content, "f"), dict)
    except InputError as error:
        assert "\n" not in str(error)


VALUES = st.recursive(
    st.one_of(
        st.integers(), st.floats(), st.booleans(), st.sampled_from(["ucb", "Walk", "", "\0"])
    ),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(
            st.sampled_from(["use", "Walk", "users", "exploration"]), inner, max_size=2
        )
    ),
    max_leaves=4,
)


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(
        [
            *(("top", key) for key in ("seed", "metrics", "agents", "extends", "published")),
            *(("agent", key) for key in ("use", "label", "grid", "on", "exploration", "control")),
            *(("environment", key) for key in ("groups", "grid", "repeats", "horizon")),
        ]
    ),
    VALUES,
)
def test_any_value_anywhere_is_accepted_or_refused_as_input(place, value):
    parts = {"agent": {"use": "ucb"}, "environment": {"use": "random-walk", "label": "Walk"}}
    parts["top"] = {"agents": [parts["agent"]], "environments": [parts["environment"]]}
    parts[place[0]][place[1]] = value
    with suppress(InputError):
        assert load_suite(parts["top"]).agents
