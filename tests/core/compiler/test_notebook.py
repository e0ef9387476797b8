"""Agents that were written with no thought of the compiler."""

import runpy
from collections import deque
from pathlib import Path

import numpy as np
import pytest

from bench_core import Agent, compiled
from bench_core.errors import ContractError, summarise
from support import bench, drifting, play, rng, write

FILE = Path(__file__).parent / "notebook" / "agents.py"
AGENTS = runpy.run_path(str(FILE))
COMPILE = [
    *("BetaForgetter", "WindowPerArm", "PlainLists", "TextbookLinUCB"),
    *("GradientBandit", "BootstrapLogistic", "PageHinkley", "ReplayWindow"),
]


@pytest.mark.parametrize("name", COMPILE)
def test_it_compiles_and_plays_as_it_does_interpreted(name):
    world = drifting(steps=100)
    agents = [AGENTS[name](world.task, rng()) for _ in range(2)]
    fast, slow = (play(world, agent, compiled=mode) for agent, mode in zip(agents, (True, False)))
    assert fast.tolist() == slow.tolist()
    for key in ("history", "buffer", "alarms", "counts"):
        assert getattr(agents[0], key, 0) == getattr(agents[1], key, 0)


def refusal(name):
    world = drifting(steps=5)
    with pytest.raises(ContractError) as caught:
        play(world, AGENTS[name](world.task, rng()))
    return summarise(caught.value)


def test_the_other_two_are_told_all_that_stands_in_their_way_at_once():
    assert "self.p is None. Start it as" in refusal("Exp3")
    _, *lines = refusal("Dictionaries").splitlines()
    assert len(lines) == 3
    for line, text in zip(lines, ("self.q is a defaultdict", "np.polyval", "self.last is a dict")):
        assert "(at agents.py:" in line and any(text in each for each in lines)


def test_draws_that_do_not_compile_are_named_together():
    @compiled
    class Drawing(Agent):
        def act(self, user, context):
            self.rng.dirichlet(context)
            return self.rng.choice(3, 2, replace=False)[0]

    world = drifting(steps=5)
    with pytest.raises(ContractError, match=r"(?s)for 2 reasons.*dirichlet.*rng.permutation"):
        play(world, Drawing(world.task, rng()))


def test_an_agent_without_act_is_told_so():
    @compiled
    class Misnamed(Agent):
        def choose(self, user, context):
            return 0

    world = drifting(steps=5)
    with pytest.raises(NotImplementedError, match="needs an act"):
        play(world, Misnamed(world.task, rng()))


def test_a_list_under_two_names_is_refused():
    @compiled
    class Twice(Agent):
        def __init__(self):
            self.windows = [deque(maxlen=2)] * 2

        def act(self, user, context):
            self.windows[0].append(1.0)
            return len(self.windows[1])

    with pytest.raises(ContractError, match="also held elsewhere"):
        play(drifting(steps=5), Twice())


def test_what_is_never_reached_need_not_compile():
    @compiled
    class Either(Agent):
        def __init__(self):
            self.table = {}

        def act(self, user, context):
            if context.ndim == 2:
                return self.table[np.polyfit(context, context, 1)]
            return 1

    assert set(play(drifting(steps=5), Either())) == {1}


def test_check_says_whether_a_plain_agent_would_compile():
    write("plain.py", FILE.read_text().replace("@compiled\n", ""))
    assert "It would compile" in bench("check", "plain.py:BetaForgetter").stdout
    assert "self.p is None" in bench("check", "plain.py:Exp3").stdout


def test_a_problem_of_types_is_reported_beside_those_that_show_in_the_source():
    @compiled
    class Both(Agent):
        def act(self, user, context):
            return int(context[context[0]])

        def learn(self, user, context, action, reward):
            np.polyfit(context, context, 1)

    world = drifting(steps=5)
    with pytest.raises(ContractError, match=r"(?s)for 2 reasons.*is a float.*np.polyfit"):
        play(world, Both(world.task, rng()))
