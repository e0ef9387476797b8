"""Search spaces and the search algorithm, tested without running any agent."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bench_core
from bench_core.components.component import find
from bench_core.components.registry import registry
from bench_core.suite.spaces import Categorical, Range, declared_space
from bench_core.tuning.search import ROUNDS, Search
from support import ROOT

OPEN = (False, False)


def searched(space, cost, own=None, trials=24):
    search = Search(space, own, trials)
    for round_ in range(ROUNDS):
        search.tried += [(v, cost({**(own or {}), **v})) for v in search.proposals(round_)]
    return search


@given(st.floats(1e-9, 1e3), st.floats(1.001, 1e6), st.booleans(), st.floats(-1, 2))
def test_a_value_lies_in_its_range_and_near_its_position(low, factor, log, position):
    each = Range(low, low * factor, log, OPEN)
    assert each.low <= each.value(position) <= each.high
    assert each.position(each.value(position)) == pytest.approx(min(max(position, 0), 1), abs=0.003)


@given(st.integers(1, 40), st.integers(1, 4))
def test_every_search_has_as_many_different_trials_and_its_own_setting_first(trials, dimensions):
    space = {f"x{n}": Range(0.0, 1.0, False, OPEN) for n in range(dimensions)}
    tried = searched(space, lambda v: v["x0"], dict.fromkeys(space, 0.5), trials).tried
    assert len({str(values) for values, _ in tried}) == len(tried) == trials
    assert tried[0][0] == {}


def test_a_small_space_is_tried_whole_and_once():
    space = {"a": Categorical(["x", "y"]), "b": Range(1, 3, False, OPEN)}
    tried = searched(space, lambda v: 0, {"a": "x", "b": 2}).tried
    assert len(tried) == 6
    assert all(type(values.get("b", 2)) is int for values, _ in tried)


@pytest.mark.parametrize("best", [(0.003, 40), (0.5, 3), (0.02, 900)])
def test_the_search_finds_the_minimum_of_a_convex_cost(best):
    space = {"rate": Range(0.001, 1.0, True, OPEN), "window": Range(1, 1000, True, OPEN)}

    def cost(values):
        return math.hypot(*(math.log10(v / b) for v, b in zip(values.values(), best)))

    assert cost(searched(space, cost).best) < 0.25


@pytest.mark.parametrize("name", registry().offers["agent"])
def test_a_bundled_agents_space_is_valid(name):
    agent = find("agent", name, ROOT)
    assert declared_space(agent).keys() == getattr(agent.cls, "tuning", {}).keys()


@pytest.mark.parametrize(
    ("tune", "message"),
    [
        ({"windw": [1]}, r'tune\.windw: sw-ucb has no parameter "windw"\. Did you mean'),
        ({"window": []}, r"tune\.window: cannot be \[\]"),
        ({"window": 5}, r"tune\.window: cannot be 5"),
        ({"window": {"low": 1}}, r'tune\.window: needs the key "high"'),
        ({"window": {"low": 1, "hihg": 5}}, r"tune\.window\.hihg: no such key"),
        ({"window": {"low": 9, "high": 5}}, r"tune\.window\.low: must be below high"),
        ({"window": {"low": 0, "high": 5}}, r"tune\.window\.low: must be at least 1"),
        ({"window": {"low": 1.5, "high": 5}}, r"tune\.window\.low: must be a whole number"),
        ({"window": [5, "x"]}, r"tune\.window\[1\]: must be a whole number"),
        ({"exploration": {"low": 0, "high": 1, "log": True}}, r"exploration\.low: must be above 0"),
        ("yes", r"tune: must be true, false or a table"),
    ],
)
def test_a_bad_space_is_named_before_anything_runs(tune, message):
    with pytest.raises(bench_core.InputError, match=message):
        bench_core.run({"environments": ["markov"], "agents": [{"use": "sw-ucb", "tune": tune}]})
