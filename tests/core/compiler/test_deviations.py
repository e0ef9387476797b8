"""Where Numba departs from Python, compiled code gives Python's result or names the line."""

import gc
import linecache
import textwrap
import weakref
from pathlib import Path

import numpy as np
import pytest

from bench_core import Block, Environment, Task
from bench_core.compiler.decorators import kernel
from bench_core.errors import ContractError
from support import Scripted, play, write

HEAD = """\
import math
import numba
import numpy as np
from numba.extending import overload, register_jitable
from numba.typed import Dict, List
from bench_core import Agent, compiled

FIXED = numba.types.Array(numba.float64, 1, "C", readonly=True)
"""


def define(source):
    write("mine.py", HEAD + textwrap.dedent(source))
    linecache.clearcache()
    scope = {"__name__": "mine"}
    exec(compile(Path("mine.py").read_text(), str(Path("mine.py").resolve()), "exec"), scope)
    return scope


def agent(act, init="pass", before=""):
    scope = define(
        textwrap.dedent(before)
        + textwrap.dedent(f"""
        @compiled
        class Mine(Agent):
            def __init__(self):
                self.steps, self.k, self.a = 0, 2, np.arange(4.0)
                {init}

            def act(self, user, context):
                k, a, choice = self.k, self.a, 0
                {act}
                self.steps += 1
                return choice
        """)
    )
    return scope["Mine"]()


class Reusing(Environment):
    """Every feature of step t is t. All blocks are in one buffer."""

    def __init__(self):
        self.task = Task(actions=20, features=4, horizon=12)

    def blocks(self, size):
        contexts, ones = np.empty((3, 4)), np.ones((3, 20))
        for start in range(0, 12, 3):
            contexts[:] = np.arange(start, start + 3)[:, None]
            yield Block(users=np.zeros(3, int), contexts=contexts, means=ones, rewards=ones)


def actions(player):
    return play(Reusing(), player).tolist()


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("a[0] = 2 ** (1 - k)", "negative power"),
        ("a[0] = np.power(k, 1 - k)", "negative power"),
        ("a[:] = 2 ** (np.arange(4) - k)", "negative power"),
        ("a[0] = 1 / 2 ** (40 * k)", "more than 64 bits"),
        ("a[0] = 1 << (40 * k)", "0 to 63 bits"),
        ("choice = int(a[0] / a[0])", "NaN"),
        ("a += np.ones(3)", "shapes"),
        ("a[0] = a.flat[k + 2]", ".flat"),
        ("a[a[1:] > 0] = 1", "mask"),
    ],
)
def test_a_number_that_numba_would_make_up_stops_the_run_at_its_line(line, reason):
    with pytest.raises(ContractError, match=reason) as caught:
        actions(agent(line))
    assert f"mine.py:18: {line}" in str(caught.value)


def test_the_line_is_right_after_an_edit_that_only_moves_it():
    for blank in (0, 3):
        with pytest.raises(ContractError, match=f"mine.py:{20 + blank}: a"):
            actions(agent("a[0] = 3 ** (1 - k)", before="\n" * blank + "X = 1\n\n"))


def test_a_variable_may_be_unassigned_only_where_it_is_not_read():
    helper = """
        @compiled
        def last(count):
            for index in range(count):
                found = index
            return found
        """
    assert actions(agent("choice = last(self.steps + 1)", before=helper)) == list(range(12))
    with pytest.raises(ContractError, match=r"found is read before .* return found"):
        actions(agent("choice = last(self.steps)", before=helper))


def test_a_power_that_is_whole_stays_an_integer():
    player = agent("self.k = 2 ** (self.steps % 3); choice = int(a[2 ** (k % 2)]) + k**2")
    assert actions(player)[:4] == [1 + 4, 2 + 1, 1 + 4, 1 + 16]


@pytest.mark.parametrize(
    "line",
    [
        "context.flat[0] = 9",
        "context.reshape(2, 2).T.flat[k] = 9",
        "np.ascontiguousarray(context)[1:][0] = 9",
        "x = np.ascontiguousarray(context); x += 1",
        "np.fill_diagonal(context.reshape(2, 2), 9)",
        "np.dot(np.eye(4), a, context)",
        "np.dot(np.eye(4), a, out=context)",
        "List([a]).extend([context])",
        "for x, y in np.nditer((a, context)): y[()] = 9",
        "np.outer(a[:2], a[:2], out=context.reshape(2, 2))",
        "np.nan_to_num(context, copy=False)",
        "for row in context.reshape(2, 2): row[0] = 9",
        "for x in np.nditer(context): x[()] = 9",
    ],
)
def test_a_write_to_the_context_is_refused(line):
    with pytest.raises(ContractError, match=r"read-?only") as caught:
        actions(agent(line))
    assert f"mine.py:18: {line}" in str(caught.value)


@pytest.mark.filterwarnings("ignore:unsafe cast from readonly")
def test_a_context_that_numba_takes_for_writable_is_a_copy():
    helper = """
        @compiled
        def spoil(values):
            values[0] = 9
        """
    line = (
        "spoil(np.ascontiguousarray(context)); spoil(np.asfortranarray(context)); "
        "np.dot(*(np.eye(4), a, context)); "
        "held = List([a]); held.append(context); held[0] = context; spoil(held[0]); spoil(held[1])"
    )
    world = Scripted(np.ones((3, 2)), np.zeros((3, 4)))
    play(world, agent(line, before=helper))
    assert not world.contexts.any()


@pytest.mark.parametrize(
    ("init", "keep", "kept"),
    [
        (
            "np.zeros(4)",
            "self.old = np.ascontiguousarray(context) if first else self.old",
            "self.old",
        ),
        ("List.empty_list(FIXED)", "self.old.append(context[1:])", "self.old[0]"),
        ("Dict.empty(numba.int64, FIXED)", "self.old[self.steps] = context", "self.old[0]"),
        (
            "(np.frombuffer(bytes(32)), 0)",
            "self.old = (context, 1) if first else self.old",
            "self.old[0]",
        ),
    ],
)
def test_a_context_that_is_kept_outlives_its_block(init, keep, kept):
    act = f"first = self.steps == 0; {keep}; choice = int(context[0] - {kept}[0])"
    player = agent(act, f"self.old = {init}")
    assert actions(player) == list(range(12))
    assert not eval(kept, {"self": player}).any()


def test_a_part_may_keep_a_context_and_a_view_of_its_holders_field():
    part = """
        @compiled
        class Memory:
            def __init__(self):
                self.seen, self.pair = List.empty_list(FIXED), (np.zeros(1), 0)

            def note(self, context, row):
                self.seen.append(context)
                self.pair = (row, 1)
        """
    player = agent("self.memory.note(context, a[2:])", "self.memory = Memory()", part)
    actions(player)
    memory, watcher = player.memory, weakref.ref(player.a)
    del player
    gc.collect()
    assert [seen[0] for seen in memory.seen] == list(range(12))
    assert watcher() is not None and memory.pair[0].tolist() == [2, 3]


def test_a_view_of_a_field_comes_back_as_a_view_that_keeps_it_alive():
    player = agent("self.row = a[1:]", "self.row = np.zeros(3)")
    actions(player)
    player.a[1] = 7
    del player.a
    gc.collect()
    assert player.row.tolist() == [7, 2, 3]


HELPERS = """
    @numba.njit
    def inner(agent):
        agent.misses += {}

    @register_jitable
    def middle(agent):
        inner(agent)
        agent.hits += 1

    def outer(agent):
        raise NotImplementedError

    @overload(outer)
    def choose(agent):
        def implementation(agent):
            middle(agent)
            agent.part.count += 1
        return implementation

    @compiled
    class Part:
        def __init__(self):
            self.count = 0
    """
COUNTS = "self.misses, self.hits, self.part = 0, 0, Part()"


def test_what_numbas_own_helpers_set_is_kept_and_an_edit_to_one_takes_effect():
    for step in (2, 3):
        actions(player := agent("outer(self)", COUNTS, HELPERS.format(step)))
        assert (player.misses, player.hits, player.part.count) == (12 * step, 12, 12)


def test_numbas_own_helpers_are_checked_too():
    with pytest.raises(ContractError, match=r"cut short.*agent.misses \+= 0.5"):
        actions(agent("outer(self)", COUNTS, HELPERS.format(0.5)))
    helper = """
        @numba.njit("float64(float64[::1], int64)")
        def at(values, index):
            return values[index]
        """
    assert actions(agent("choice = int(at(a, k + 0.5))", before=helper)) == [2] * 12
    with pytest.raises(IndexError):
        actions(agent("choice = int(at(a, k + 2))", before=helper))


def test_numbas_own_helpers_may_yield_and_be_passed_on():
    helpers = """
        @numba.njit(cache=True)
        def square(n):
            return n * n

        @numba.njit
        def upto(n):
            for index in range(n):
                yield index

        @numba.njit(parallel=True)
        def total(function, n):
            result = 0
            for index in upto(n):
                result += function(index)
            return result
        """
    assert actions(agent("choice = total(square, 4)", before=helpers)) == [1 + 4 + 9] * 12


def test_a_tuple_of_integers_is_not_given_a_float():
    with pytest.raises(ContractError, match="cut short"):
        actions(agent("self.pair = (k, 0.5)", "self.pair = (0, 0)"))


def test_globals_and_cells_are_read_anew_for_each_run():
    scope = define("""
        RATE, TABLE = 0, np.zeros(2, int)

        def make():
            cell = 0

            @compiled
            def helper():
                return cell + TABLE[1]

            @compiled
            class Mine(Agent):
                def __init__(self, rate, entry, value):
                    global RATE
                    nonlocal cell
                    RATE, TABLE[1], cell = rate, entry, value

                def act(self, user, context):
                    return RATE + helper()

            return Mine
        """)
    cls = scope["make"]()
    for values in [(1, 0, 0), (2, 0, 0), (2, 4, 0), (2, 4, 8), (1, 0, 0)]:
        assert actions(cls(*values)) == [sum(values)] * 12


def test_a_kernel_sees_a_global_that_has_changed():
    scope = define("RATE = 1\ndef scaled(x): return RATE * x")
    scaled = kernel(scope["scaled"])
    assert scaled(3) == 3
    scope["RATE"] = 5
    assert scaled(3) == 15


def test_a_global_that_changes_during_a_run_is_named():
    player = agent(
        "self.table[0] += 1; a[0] = TABLE[0]", "self.table = TABLE", "TABLE = np.ones(1)"
    )
    with pytest.raises(ContractError, match="the global TABLE changed"):
        actions(player)


@pytest.mark.parametrize(
    ("line", "replacement"),
    [
        ("a[:] = np.mean(self.arrays, axis=0)", "Loop over it"),
        ("self.arrays.remove(a)", "by position"),
        ("self.counts += [k / 4 for _ in range(self.steps // 999)]", "Start its items as 0.0"),
        ("self.window.rotate(1)", "appendleft"),
        ("choice = int(self.window == [1.0])", r"list\(window\)"),
        ("choice = len(self.window[1:])", r"list\(window\)"),
        ("(self.window if k else [1.0]).append(2.0)", r"list\(window\)"),
    ],
)
def test_a_list_operation_that_would_differ_is_refused_with_its_replacement(line, replacement):
    init = "self.arrays, self.counts, self.window = [self.a], [1], deque([1.0], 2)"
    with pytest.raises(Exception, match=f"(?s)cannot compile.*{replacement}"):
        actions(agent(line, init, before="from collections import deque\n"))


def test_a_new_part_is_given_a_deque_as_a_deque():
    part = """
        from collections import deque

        @compiled
        class Count:
            def __init__(self, window):
                self.count = len(window) + window.maxlen
        """
    line = "self.w.append(1.0); self.part = Count(self.w); choice = self.part.count"
    player = agent(line, "self.w = deque(maxlen=3); self.part = Count(self.w)", before=part)
    assert actions(player)[:4] == [4, 5, 6, 6]
