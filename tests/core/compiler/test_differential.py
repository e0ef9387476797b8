"""Generated programs give the same numbers compiled and interpreted.

To cover a new idiom, add a line to `IDIOMS`. Each `{name}` in it is drawn from `PIECES`. A
statement may change the vectors `a` and `b`, the matrix `m`, the integers `order` and the numbers
`x` and `k`. `DIFFERENTIAL_SEED` draws other programs.
"""

import os
import re
import runpy

import numpy as np
import pytest

from support import Scripted, play, rng, write

SEED = int(os.environ.get("DIFFERENTIAL_SEED", "0"))
STEPS, PROGRAMS = 12, 6

PIECES = {
    "vector": ["a", "b", "a[::-1]", "m[0]", "m[:, 1]"],
    "source": ["{vector}", "{vector}", "context"],
    "matrix": ["m", "m.T", "m[::-1]"],
    "op": ["+", "-", "*"],
    "ufunc": ["np.add", "np.subtract", "np.fmax", "np.multiply"],
    "count": ["k", "self.steps % 5", "order[1]"],
    "whole": ["k", "-k", "self.steps", "(k - 7)"],
    "reduce": ["mean", "max", "min", "std", "var", "prod", "sum"],
    "axis": ["0", "1", "-1", "k % 2"],
    "real": ["x", "a[1]", "context[0]", "-2.5"],
}
IDIOMS = [
    "x += 2 ** -k + pow(3, -k) + (k + 1) ** -2",
    "x = k + 1; x **= -k",
    "x += a[2 ** (k % 2)] + {whole} ** 2 + 3 ** ({count}) + (-1) ** int({whole})",
    "order **= k % 3; order %= 4",
    "x += {whole} // 3 + {whole} % -3 + {real} // 0.3 + {real} % -0.7",
    "x += (1 << {count}) + ({whole} >> 1) + int({real}) + round({real}) + math.floor({real})",
    "x += min({real}, {whole}) + max({real}, np.nan) + abs({whole}) + (k > 1) + (k > 2)",
    "m {op}= {matrix}",
    "m {op}= {source}",
    "m -= m[0]",
    "m += m.T",
    "a[1:] {op}= a[:-1]",
    "view = {vector}; view {op}= {source}",
    "a /= 2 + a[::-1] ** 2",
    "order[1:] ^= order[:-1]",
    "a[1:] = a[:-1]",
    "{ufunc}(a[::-1], {source}, a)",
    "{ufunc}(m, m[1], m)",
    "np.dot(m, a, a)",
    "np.dot(m, b, out=b)",
    "a[order] += {real}",
    "order[order] = 1",
    "x += np.sum(2 * a + halve(a))",
    "shift(a, a[::-1])",
    "b += np.ascontiguousarray(context)",
    "b[k % 4] = np.nan; x += np.argmax(b) + np.argmin(b); b[k % 4] = 0",
    "x += self.rng.integers(k) + self.rng.integers(9, size=2)[1] + self.rng.integers(2, 2 + k)",
    "x += self.rng.choice(4, p=softmax({source})) + self.rng.choice(k) + self.rng.choice({vector})",
    "a += self.rng.choice(b, 4, p=np.full(4, 0.25)) + self.rng.choice(7, size=4)",
    "a += self.rng.beta(np.exp({source}), 1 + k) + self.rng.gamma(np.exp({source}))",
    "m += self.rng.normal({source}, np.exp({matrix})) + self.rng.uniform(high=np.exp(a))",
    "b += self.rng.binomial(order + 40, expit(a)) + self.rng.poisson(np.exp({source}))",
    "m += self.rng.exponential(np.exp(b), size=(4, 4)) + self.rng.standard_t(order + 1)",
    "b += self.rng.multivariate_normal(a, m @ m.T + np.eye(4), method='cholesky')",
    "a += {matrix}.{reduce}(axis={axis}) + np.{reduce}({matrix}, {axis})",
    "b += np.{reduce}(numbers.reshape(2, 4, 3), axis=0).{reduce}(-1) + (m > 0).mean(0)",
    "m -= m.{reduce}(axis={axis}, keepdims=True)",
    "a += m.std({axis}, ddof=1) + np.var(a, ddof=1) + np.median(m, axis={axis})",
    "a += np.linalg.norm({matrix}, axis={axis}) + (m > 1).any(axis=0) + np.all(m > -1, axis=1)",
    "a += expit({source}) + expit({real}) + logsumexp({source}) + logsumexp(m, axis={axis})",
    "a += np.einsum('ij,j->i', {matrix}, {source}) + np.einsum('i,ij,j', a, m, b)",
    "m += np.einsum('i,j', order, b) + np.einsum('ii->', m) + np.einsum('ji', m)",
    "s = m.reshape(4, 2, 2) + 9 * np.eye(2); m[:, :2] = np.linalg.solve(s, a[:2])",
    "s = m.reshape(4, 2, 2) + 9 * np.eye(2); a += np.linalg.solve(s, np.linalg.inv(s))[:, 0, 1]",
    "x += float(k > 2) + np.clip({real}, -1, 0.5)",
    "self.window.append({real}); x += sum(self.window) + np.mean(self.window) + self.window[0]",
    "self.window.appendleft(x); self.window.extend(a); x += self.window.popleft()",
    "self.pairs.append((k, x)); x += a[self.pairs[-1][0] - 1] + self.pairs.pop(0)[1]",
    "self.rows[k % 2].append(k); x += len(self.rows[0]) + max(self.rows[k % 2][-2:])",
    "x += self.RATE * self.double + super().bonus({real}) + self.bonus(x) + self.half(x)",
]
PROGRAM = """
import math
from collections import deque
import numba
import numpy as np
from scipy.special import expit, logsumexp, softmax
from bench_core import Agent, compiled

@compiled
def halve(values):
    values *= 0.5
    return 1.0

@numba.extending.register_jitable
def shift(values, by):
    values += by

@compiled
def note(log, a, b, m, order, x):
    log[16] = x
    for i in range(4):
        log[i], log[4 + i], log[8 + i] = a[i], b[i], order[i]
        log[12 + i] = m[i, 0] + 3 * m[i, 1] + 7 * m[i, 2] + 11 * m[i, 3]

class Base(Agent):
    RATE = 0.25

    def bonus(self, x):
        return x + self.steps

@compiled
class Generated(Base):
    @property
    def double(self):
        return 2 * self.steps

    @staticmethod
    def half(x):
        return x / 2

    def bonus(self, x):
        return 3 * super().bonus(x)

    def __init__(self, draws, steps, statements):
        self.rng, self.window = draws, deque(maxlen=3)
        self.pairs, self.rows = [(1, 0.5)], [[], []]
        self.numbers = draws.normal(size=(steps, 6, 4))
        self.orders = draws.integers(0, 4, (steps, 4))
        self.steps, self.log = 0, np.zeros((steps, statements, 17))

    def act(self, user, context):
        numbers, order = self.numbers[self.steps], self.orders[self.steps]
        a, b, m, log = numbers[0], numbers[1], numbers[2:], self.log[self.steps]
        x, k = 0.5, self.steps % 4 + 1
{}
        self.steps += 1
        return 0
"""


def expand(text, draws):
    return re.sub(r"{(\w+)}", lambda name: expand(draws.choice(PIECES[name[1]]), draws), text)


@pytest.mark.parametrize("number", range(PROGRAMS))
def test_a_generated_program_gives_the_same_numbers_both_ways(number):
    idioms, draws = rng(SEED).permutation(IDIOMS)[number::PROGRAMS], rng([SEED, number])
    statements = [expand(idiom, draws) for idiom in idioms]
    lines = [f"{' ' * 8}{s}; note(log[{n}], a, b, m, order, x)" for n, s in enumerate(statements)]
    write("generated.py", PROGRAM.format("\n".join(lines)))
    cls = runpy.run_path("generated.py")["Generated"]
    world = Scripted(np.ones((STEPS, 2)), draws.normal(size=(STEPS, 4)))
    fast, slow = (cls(rng(SEED), STEPS, len(statements)) for _ in range(2))
    play(world, fast)
    play(world, slow, compiled=False)
    for index, statement in enumerate(statements):
        found, right = fast.log[:, index], slow.log[:, index]
        np.testing.assert_allclose(found, right, rtol=1e-11, atol=1e-12, err_msg=statement)
