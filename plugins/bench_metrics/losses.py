"""The mean reward lost in each row of a block. All agents that meet a block share one pass over
its means, and an agent's metrics share one over its actions."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from bench_core import Block, Booleans, Floats, Integers, compiled, kernel


@dataclass
class _Known:
    twins: NDArray[np.uint32]  # for each row, the first of the equal ones just before it
    bests: Floats
    uniform: Floats
    latest: tuple[Integers, Floats] | None = None  # some actions, and their losses


_known: WeakKeyDictionary[Block, _Known] = WeakKeyDictionary()


def losses(block: Block, actions: Integers) -> Floats:
    known = _known_of(block)
    if known.latest is None or known.latest[0] is not actions or actions.flags.writeable:
        known.latest = actions, _gaps(block.means, known.twins, known.bests, actions)
    return known.latest[1]


def uniform_losses(block: Block) -> Floats:
    return _known_of(block).uniform


def _known_of(block: Block) -> _Known:
    """Only what is read-only is remembered, as all that the harness hands over is."""
    if (known := _known.get(block)) is None:
        rows = len(block.means)
        known = _Known(np.empty(rows, np.uint32), np.empty(rows), np.empty(rows))
        if block.available is None:
            _measure(block.means, known.twins, known.bests, known.uniform)
        else:
            known.twins[:] = np.arange(rows)
            _measure_available(block.means, block.available, known.bests, known.uniform)
        if not block.means.flags.writeable:
            _known[block] = known
    return known


@kernel
@compiled(boundscheck=False)
def _measure(means: Floats, twins: NDArray[np.uint32], bests: Floats, uniform: Floats) -> None:
    """Means often stay as they are for many rows. One row, which stays in the processor's cache,
    then stands for them all."""
    share, twin, best, loss = 1 / means.shape[1], 0, 0.0, 0.0
    for row in range(means.shape[0]):
        changes = int(row == 0)
        for action in range(means.shape[1]):
            changes += means[row, action] != means[twin, action]
        if changes:
            # Measured from one of the means, so that equal ones give exactly 0.
            best = first = means[row, 0]
            twin, total = row, 0.0
            for action in range(means.shape[1]):
                mean = means[row, action]
                best, total = mean if mean > best else best, total + (mean - first)
            loss = best - first - total * share
        twins[row], bests[row], uniform[row] = twin, best, loss


@kernel
def _measure_available(means: Floats, available: Booleans, bests: Floats, uniform: Floats) -> None:
    """Each row's best mean and the loss of uniform play, among its available actions."""
    for row in range(means.shape[0]):
        best, count, loss = -np.inf, 0, 0.0
        for action in range(means.shape[1]):
            if available[row, action]:
                best, count = max(best, means[row, action]), count + 1
        for action in range(means.shape[1]):
            if available[row, action]:
                loss += best - means[row, action]
        bests[row], uniform[row] = best, loss / count


@kernel
@compiled(boundscheck=False)
def _gaps(means: Floats, twins: NDArray[np.uint32], bests: Floats, actions: Integers) -> Floats:
    gaps = np.empty(actions.size)
    for row in range(actions.size):
        gaps[row] = bests[row] - means[twins[row], actions[row]]
    return gaps
