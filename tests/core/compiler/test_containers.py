"""The differential test for containers, reductions over them, and views.

Each program runs in `both_ways.py`, where freed memory is overwritten and allocations are counted.
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from support import write

SEED = os.environ.get("DIFFERENTIAL_SEED", "0")
CHECKS = {
    "PYTHONMALLOC": "debug",
    "MALLOC_CHECK_": "3",
    "MALLOC_PERTURB_": "165",
    "NUMBA_NRT_STATS": "1",
    "NUMBA_OPT": "0",  # which about halves the time to compile
}
HEAD = """
from collections import deque
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from bench_core import Agent, compiled
"""


def run_both_ways(source):
    write("generated.py", HEAD + source)
    here = Path(__file__).parent
    done = subprocess.run(
        [sys.executable, here / "both_ways.py", "generated.py", SEED],
        env=os.environ | CHECKS | {"PYTHONPATH": str(here.parents[1])},
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0, done.stdout + done.stderr


# How to make an item from the number x, and how to get a number from an item.
ITEMS = {
    "numbers": ("x", "item"),
    "arrays": ("np.full(3, x)", "item[0] + item[2]"),
    "tuples with arrays": ("(int(x), np.full(3, x))", "item[0] + item[1][2]"),
    "lists": ("[x, 1.0]", "item[0] + item[-1]"),
}
# `w` is the container and holds at least four items, `i` is an index, and `new` is an item.
# What is assigned to `out` or `other` is compared too.
ON_BOTH = [
    "w.append(new)",
    "w.append(w[i])",
    "w.extend([new, w[0]])",
    "w.extend(w)",
    "w += [new, new]",
    "w += w",
    "w *= i - 1",
    "other = w + w",
    "other = i * w",
    "out = value(w.pop())",
    "del w[i]",
    "w.pop(); w.insert(3 * i - 5, new)",
    "w[i] = new",
    "w[0], w[-1] = w[-1], w[0]",
    "w.clear()",
    "w.reverse()",
    "other = w.copy(); other.append(new)",
    "kept = w[0]; del w[0]; w.append(new); out = value(kept)",
    "other = w * 5",
]
ON_LISTS = [
    "out = value(w.pop(0))",
    "out = value(w.pop(-i))",
    "del w[:i]",
    "del w[1:-i]",
    "w[i:2] = [new, new, w[0]]",
    "w[:i] = [new]",
    "w[1:2] = w",
    "w[::-1] = w",
    "other = w[i::-2]",
    "other = sorted(w * 5, key=coarse, reverse=i > 1)",
    "w.sort(key=coarse, reverse=i > 1)",
]
ON_DEQUES = ["out = value(w.popleft())", "w.appendleft(new)", "w.appendleft(w.pop())"]
WITHOUT_ARRAYS = ["w.remove(w[i])", "out = w.index(w[i]) + w.count(w[i]) + (new in w)"]
FIELDS = ("self.items", "self.pair[0]", "self.bounded", "self.unbounded", "self.pair[1]")
WINDOWS = """
STEPS, LABELS = 3000, {fields}

@compiled
def make(x):
    return {make}

@compiled
def value(item):
    return {value}

@compiled
def coarse(item):
    return value(item) // 40

@compiled
def total(w):
    found = 0.0
    for at, item in enumerate(w):
        found += (at + 1) * value(item)
    return found
{operators}
@compiled
class Generated(Agent):
    def __init__(self, rng):
        self.rng, self.steps, self.log = rng, 0, np.zeros((STEPS, len(LABELS)))
        self.items, self.bounded, self.unbounded = [], deque(maxlen=6), deque()
        self.pair = ([make(1.0)], deque([make(2.0)], 5))

    def act(self, user, context):
        log = self.log[self.steps]
        for at, items in enumerate((self.items, self.pair[0])):
            log[at] = on_list(items, self.rng)
        for at, window in enumerate((self.bounded, self.unbounded, self.pair[1])):
            log[2 + at] = on_deque(window, self.rng)
        if self.steps % 7 == 0:
            self.items = self.items[-3:]
            self.bounded += [make(context[0])]
        self.steps += 1
        return 0
"""
OPERATOR = """
@compiled
def {name}(w, rng):
    while len(w) < 4:
        w.append(make(99 * rng.random()))
    chosen, i = int({count} * rng.random()), int(4 * rng.random())
    new, out, other = make(99 * rng.random()), 0.0, w
{branches}
    for each in (w, other):
        out += total(each)
    while len(w) > 9:
        del w[0]
    return out
"""


def operator(name, lines):
    branches = [f"    if chosen == {number}: {line}" for number, line in enumerate(lines)]
    return OPERATOR.format(name=name, count=len(lines), branches="\n".join(branches))


# Each kind of item takes long to compile, so an even seed tries two and an odd seed the others.
@pytest.mark.parametrize("items", list(ITEMS)[:2] if int(SEED) % 2 else list(ITEMS)[2:])
def test_operations_in_random_order_give_pythons_containers_and_leak_nothing(items):
    shared = ON_BOTH + ([] if "arrays" in items else WITHOUT_ARRAYS)
    operators = operator("on_list", shared + ON_LISTS) + operator("on_deque", shared + ON_DEQUES)
    make, value = ITEMS[items]
    run_both_ways(WINDOWS.format(fields=FIELDS, make=make, value=value, operators=operators))


EXPRESSIONS = """
STEPS, LABELS = 12, {labels}

@compiled
def weigh(values):
    found = float(values.ndim + len(values))
    for at, value in enumerate(values.flat):
        found += (at + 1) * value
    return found

@compiled
class Generated(Agent):
    def __init__(self, rng):
        self.steps, self.log, self.m = 0, np.zeros((STEPS, len(LABELS))), rng.random((4, 4))
        self.pairs, self.rows, self.counts = deque(maxlen=5), [], [0, 1]

    def act(self, user, context):
        log, m, x = self.log[self.steps], self.m, context[0]
        self.pairs.append((self.steps, x))
        self.rows.append([x, context[1], context[2]])
        self.rows = self.rows[-4:]
{lines}
        self.steps += 1
        return 0
"""


def run_lines(lines):
    """Each line assigns to `out`."""
    body = [f"        {line.replace('out =', f'log[{n}] =')}" for n, line in enumerate(lines)]
    run_both_ways(EXPRESSIONS.format(labels=tuple(lines), lines="\n".join(body)))


def test_reductions_see_every_axis_of_nested_containers():
    names = ("mean", "max", "min", "std", "var", "prod", "any", "all", "sum", "argmax", "argmin")
    forms = ("self.pairs, axis=0", "self.rows, axis=-1", "self.pairs, axis=1, keepdims=True")
    calls = [
        f"np.{name}({forms[(number + int(SEED)) % 3]})"
        for number, name in enumerate((*names, "median", "linalg.norm"))
    ]
    run_lines(
        [
            *(f"out = weigh({call})" for call in calls),
            "out = np.mean(self.pairs) + np.max(self.rows)",
            "out = weigh(np.mean([self.rows, self.rows], axis=1))",
            "out = np.var([x, 1.0], ddof=3)",
            "out = (0.5 in self.counts) + 2 * (1.0 in self.counts) + 4 * (0.5 in (0, 1))",
        ]
    )


VIEWS = [
    "np.einsum('ii->i', m)",
    "np.einsum('ij->ji', m)",
    "np.einsum('ij', m)",
    "np.einsum('iij->ji', m.reshape(2, 2, 4))",
    "np.diag(m)",
    "np.diag(m, -1)",
    "np.diag(m[1:], k=2)",
    "np.diag(m[0])",
    "np.diag(2 * m)",
    "m[::1, ::1].ravel()",
    "np.ravel(m[1:3, 0:4])",
    "m[:, 1].ravel()",
    "m.T.ravel()",
    "m.T[:1].T[:1].ravel()",
    "m.flatten()",
    "np.transpose(m)",
    "np.swapaxes(m, 0, 1)",
    "np.flip(m)",
    "np.fliplr(m)",
    "np.flipud(m)",
    "np.expand_dims(m, 0)",
    "np.atleast_2d(m[0])",
    "np.asarray(m)",
    "np.ascontiguousarray(m[::1])",
    "np.broadcast_to(m[0], (2, 4))",
    "np.split(m, 2)[1]",
    "sliding_window_view(m[0], 2)",
    "m.real",
    "m.view(np.float64)",
]


def test_an_array_is_a_view_exactly_where_numpys_is():
    lines = [f"v{n} = {view}; m[0] = 0; m += x; out = weigh(v{n})" for n, view in enumerate(VIEWS)]
    run_lines([*lines, "np.einsum('ii->i', m)[1] += 1; out = weigh(m)"])


STORED_VIEWS = """
STEPS = 20
LABELS = ("diag", "einsum", "transpose", "slice", "context", "reshape", "list", "tuple", "branch")

@compiled
class Generated(Agent):
    def __init__(self, rng):
        self.log, self.step = np.zeros((STEPS, len(LABELS))), 0
        self.m, self.t = rng.normal(size=(4, 4)), np.zeros((4, 4))
        self.d, self.e, self.tail, self.x = np.zeros(4), np.zeros(4), np.zeros(3), np.zeros(4)
        self.rows, self.pair, self.either = [np.zeros(4)], (np.zeros(4), 0.0), np.zeros(4)

    def diagonal(self):
        return np.diag(self.m)

    def act(self, user, context):
        self.m += np.outer(context, self.m[0]) / 10
        self.d, self.e = np.diag(self.m), np.einsum("ii->i", self.m)
        self.t = np.einsum("ij->ji", self.m)
        self.tail = self.diagonal()[1:]
        self.x = np.einsum("i->i", context)
        self.pair = (np.einsum("ii->i", self.m), np.einsum("ii", self.m))
        self.either = np.diag(self.m) if self.step % 2 else np.zeros(4)
        self.rows.append(np.diag(self.m))
        log = self.log[self.step]
        log[6], log[7], log[8] = self.rows.pop()[1], self.pair[0][1], self.either[1]
        log[0], log[1], log[2] = self.d[1], self.e[2], self.t[0, 3]
        log[3], log[4], log[5] = self.tail[0], self.x[3], np.diag(self.m).reshape(2, 2)[1, 0]
        self.step += 1
        return 0
"""


def test_a_contiguous_field_takes_a_diagonal_or_an_einsum_view():
    run_both_ways(STORED_VIEWS)
