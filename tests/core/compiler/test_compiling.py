"""The traps that Numba sets for ordinary classes, each shown to be closed."""

import os
from pathlib import Path

import numpy as np
import pytest

from bench_baselines import LinTS, LinUCB
from bench_baselines.ucb import UCB, RecencyUCB
from bench_baselines.uniform import Uniform
from bench_baselines.win_stay import WinStay
from bench_core import Agent, compiled
from bench_core.components.component import find
from bench_core.errors import ContractError
from support import Scripted, bench, counts, drifting, play, regrets, rng, suite, write

WORLD = Scripted([[1, 0, 0]] * 10, np.ones((10, 2)))


@pytest.mark.parametrize("cls", [Uniform, WinStay, UCB, RecencyUCB, LinUCB, LinTS])
def test_compiled_and_interpreted_take_the_same_actions(cls):
    world = drifting()
    fast, slow = (play(world, cls(world.task, rng()), compiled=mode) for mode in (True, False))
    assert fast.tolist() == slow.tolist()


@compiled
class Counter:
    def __init__(self):
        self.count = 0

    def bump(self):
        self.count += 1


@compiled
class Sharing(Agent):
    def __init__(self):
        self.first = self.second = Counter()
        self.total, self.latest = 0.0, np.zeros(2)

    def act(self, user, context):
        self.first.bump()
        self.second.bump()
        self.total += 0.5
        self.latest = context * self.total
        return 0


def test_a_part_held_twice_stays_shared_and_state_returns_to_python():
    play(WORLD, agent := Sharing())
    assert (agent.first.count, agent.total, agent.latest.tolist()) == (20, 5.0, [5.0, 5.0])
    assert agent.first is agent.second


def test_an_undecorated_subclass_runs_interpreted():
    class Listing(Sharing):
        def act(self, user, context):
            self.seen = {"a dict": super().act(user, context)}
            return 1

    assert play(WORLD, Listing()).tolist() == [1] * 10


def test_arithmetic_follows_numpy_and_does_not_raise():
    @compiled
    class Dividing(Agent):
        def __init__(self):
            self.zero = 0.0

        def act(self, user, context):
            return 2 if 1 / self.zero == np.inf else 0

    assert play(WORLD, Dividing()).tolist() == [2] * 10


TEMPLATE = """
import numpy as np
from bench_core import Agent, compiled

TABLE = [1, 2]

def plain(): return 0

@compiled
class Part:
    pass

class Base(Agent):
    def act(self, user, context): return 0

@compiled
class Mine(Base):
    NAMES = {{}}

    def __init__(self, task, rng):
        self.rng, self.total, self.maybe, self.parts, self.seen = rng, 0, None, [Part(), 1], {{}}
        self.whole, self.rows, self.likes = [0, 0], [np.zeros(3)], [Part(), Part()]

    @property
    def size(self): return 1

    def act(self, user, context):
        {}
        return 0
"""


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("self.total += 0.4", "Start it as 0.0"),
        ("self.size = 2", "cannot be set"),
        ("x = self.NAMES", "is a dict of the class"),
        ("if user: self.whole[0] += 0.5", "Start its items as 0.0"),
        ("x = self.maybe", "is None"),
        ("x = self.parts[0]", "list of unlike parts"),
        ("self.likes.append(Part())", "keeps its length"),
        ("self.rows.append(context)", "context.copy()"),
        ("Base.act(self, user, context)", "use super()"),
        ("np.arange(3) @ context", "astype(np.float64)"),
        ("self.seen[1] = 2", "is a dict"),
        ("self.late = 1", "first value in __init__"),
        ("plain()", "Put @compiled on it"),
        ("x = TABLE[0]", "tuple or a NumPy array"),
        ("self.rng.choice(5, 2, replace=False)", "rng.permutation(items)[:size]"),
        ("self.rng.dirichlet(context)", "g / g.sum()"),
        ("np.linalg.det(np.ones((2, 2, 2)))", "Loop over the stack"),
        ("np.ones((2, 2, 2)) @ context", "Write np.einsum"),
        ("context[context[0]]", "an index here is a float"),
        ("context[0] = 1", "context.copy()"),
        ("context *= 2", "context.copy()"),
        ("context.sort()", "context.copy()"),
        ("context[1:].fill(0)", "context.copy()"),
        ("np.add(context, 1.0, context)", "readonly array"),
        ("self.rng.shuffle(context)", "context.copy()"),
        ("x = np.einsum('...i', context)", "a letter, in place of ..."),
        ("x = np.polyfit(context, context, 1)", "np.polyfit does not compile"),
        ("import os", "move the import"),
    ],
)
def test_what_does_not_compile_is_refused_with_the_line_and_the_fix(line, advice):
    write("mine.py", TEMPLATE.format(line))
    agent = find("agent", "mine.py:Mine", Path()).cls(WORLD.task, rng())
    with pytest.raises(ContractError) as caught:
        play(WORLD, agent)
    assert advice in str(caught.value)
    assert f"mine.py:28: {line}" in str(caught.value)
    assert len(str(caught.value)) < 330


def layered(constant=0, helper=0, base=0, own=0):
    write("constants.py", f"SHIFT = {constant}")
    write(
        "helpers.py",
        f"""
        from bench_core import Agent, compiled
        from constants import SHIFT

        @compiled
        def helper():
            return SHIFT + {helper}

        class Base(Agent):
            def inherited(self):
                return {base}
        """,
    )
    write(
        "mine.py",
        f"""
        import helpers
        from bench_core import compiled

        @compiled
        class Mine(helpers.Base):
            def act(self, user, context):
                return helpers.helper() + self.inherited() + {own}
        """,
    )


# Action a always loses a / 10.
LADDER = """
[[environments]]
use = "markov"
horizon = 10
users = 1
means = [[1, 0.9, 0.8, 0.7, 0.6]]
"""


def test_an_edit_to_an_agent_its_base_its_helper_or_a_constant_takes_effect():
    suite("mine.py:Mine", "uniform", head="repeats = 1", environments=LADDER)
    for edits in range(5):
        layered(*[1] * edits)
        assert bench("run", "suite.toml", "--jobs", 1).exit_code == 0
        assert regrets()["mine.py:Mine"] == pytest.approx(edits)
        assert counts() == ((1, 1) if edits else (2, 0))


def test_machine_code_that_is_damaged_or_swapped_is_compiled_again():
    code = Path(os.environ["BENCH_CACHE_DIR"], "code")
    code.unlink()
    suite("mine.py:Mine", head="repeats = 1", environments=LADDER)
    layered(own=3)
    bench("run", "suite.toml", "--no-cache")
    files = sorted(code.iterdir())
    contents = [file.read_bytes() for file in files]
    for file, other in zip(files, [b"", contents[1][:100], *contents[1:]]):
        file.write_bytes(other)
    assert bench("run", "suite.toml", "--no-cache").exit_code == 0
    assert regrets()["mine.py:Mine"] == pytest.approx(3)


def test_twins_of_a_part_serve_different_agents():
    for action in (1, 2):
        source = f"""
from bench_core import Agent, compiled
@compiled
class Twin:
    def one(self): return 1
@compiled
class Mine(Agent):
    def __init__(self): self.part = Twin()
    def act(self, user, context): return self.part.one() * {action}
"""
        exec(source, cell := {"__name__": "__main__"})
        assert play(WORLD, cell["Mine"]()).tolist() == [action] * 10
