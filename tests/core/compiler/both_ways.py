"""Plays the class `Generated` of a file compiled and interpreted, and compares what it logs.

It is a process of its own, so that the allocators' checks are on from the start, and so that a
crash or a draw that never returns fails only one test.
"""

import gc
import runpy
import sys
from collections import deque

import numpy as np
from numba.core.runtime import rtsys

from support import Scripted, play, rng


def plain(value):
    if isinstance(value, list | tuple | deque):
        return [type(value).__name__, getattr(value, "maxlen", None), *map(plain, value)]
    return value


def compare(scope, seed):
    steps = scope["STEPS"]
    world = Scripted(np.ones((steps, 2)), rng(seed).normal(size=(steps, 4)))
    fast, slow = (scope["Generated"](rng(seed)) for _ in range(2))
    play(world, fast)
    play(world, slow, compiled=False)
    wrong = ~np.isclose(fast.log, slow.log, rtol=1e-11, atol=0, equal_nan=True)
    for column in np.flatnonzero(wrong.any(axis=0)):
        step = wrong[:, column].argmax()
        found, right = fast.log[step, column], slow.log[step, column]
        print(f"{scope['LABELS'][column]}: {found} at step {step}, where Python has {right}")
    assert not wrong.any()
    for name in vars(slow).keys() - {"log", "rng"}:
        np.testing.assert_equal(plain(vars(fast)[name]), plain(vars(slow)[name]), err_msg=name)


if __name__ == "__main__":
    compare(runpy.run_path(sys.argv[1]), int(sys.argv[2]))
    gc.collect()
    counts = rtsys.get_allocation_stats()
    assert counts.mi_alloc > 0
    assert (counts.alloc, counts.mi_alloc) == (counts.free, counts.mi_free), counts
