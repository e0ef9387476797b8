"""Computes the loss of each decision: the best available mean minus the played action's mean.

Several agents and metrics read the same block. To save time, each block's best means are computed
once for all agents, and an agent's losses are computed once for all its metrics.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from bench_core import Block, Booleans, Floats, Integers, compiled, kernel


@dataclass
class _BlockSummary:
    """What is cached about one block. Each array has an entry for each row."""

    source_rows: NDArray[np.uint32]  # the first row of each row's run of identical means
    best_means: Floats
    uniform: Floats  # the expected loss of uniform play
    latest: tuple[Integers, Floats] | None = None  # the last actions seen, and their losses


_summaries: WeakKeyDictionary[Block, _BlockSummary] = WeakKeyDictionary()


def losses(block: Block, actions: Integers) -> Floats:
    """Returns the loss of the played action in each row of the block."""
    summary = _summary_of(block)
    if summary.latest is None or summary.latest[0] is not actions or actions.flags.writeable:
        summary.latest = (
            actions,
            _gaps(block.means, summary.source_rows, summary.best_means, actions),
        )
    return summary.latest[1]


def uniform_losses(block: Block) -> Floats:
    """Returns the expected loss of a uniformly random available action in each row."""
    return _summary_of(block).uniform


def _summary_of(block: Block) -> _BlockSummary:
    """Returns the block's summary, which is cached if the block is read-only.

    The harness's blocks are always read-only. A writable block could change between calls.
    """
    summary = _summaries.get(block)
    if summary is None:
        rows = len(block.means)
        summary = _BlockSummary(np.empty(rows, np.uint32), np.empty(rows), np.empty(rows))
        if block.available is None:
            _summarise(block.means, summary.source_rows, summary.best_means, summary.uniform)
        else:
            summary.source_rows[:] = np.arange(rows)
            _summarise_available(block.means, block.available, summary.best_means, summary.uniform)
        if not block.means.flags.writeable:
            _summaries[block] = summary
    return summary


@kernel
@compiled(boundscheck=False)
def _summarise(
    means: Floats, source_rows: NDArray[np.uint32], best_means: Floats, uniform: Floats
) -> None:
    """Fills in each row's source row, best mean, and expected loss of uniform play.

    The means often stay the same for many rows. The first such row is then the source of all of
    them, so that later look-ups read one row that stays in the processor's cache.
    """
    share = 1 / means.shape[1]
    source_row, best, loss = 0, 0.0, 0.0
    for row in range(means.shape[0]):
        differences = int(row == 0)
        for action in range(means.shape[1]):  # counting is faster than branching here
            differences += means[row, action] != means[source_row, action]
        if differences:
            # Summing differences from the first mean gives exactly 0 if all means are equal.
            best = first = means[row, 0]
            source_row, total = row, 0.0
            for action in range(means.shape[1]):
                mean = means[row, action]
                best = mean if mean > best else best
                total += mean - first
            loss = best - first - total * share
        source_rows[row], best_means[row], uniform[row] = source_row, best, loss


@kernel
def _summarise_available(
    means: Floats, available: Booleans, best_means: Floats, uniform: Floats
) -> None:
    """Fills in each row's best mean and loss of uniform play, over its available actions."""
    for row in range(means.shape[0]):
        best, count, loss = -np.inf, 0, 0.0
        for action in range(means.shape[1]):
            if available[row, action]:
                best, count = max(best, means[row, action]), count + 1
        for action in range(means.shape[1]):
            if available[row, action]:
                loss += best - means[row, action]
        best_means[row], uniform[row] = best, loss / count


@kernel
@compiled(boundscheck=False)
def _gaps(
    means: Floats, source_rows: NDArray[np.uint32], best_means: Floats, actions: Integers
) -> Floats:
    """Returns each row's best mean minus the mean of its played action."""
    gaps = np.empty(actions.size)
    for row in range(actions.size):
        gaps[row] = best_means[row] - means[source_rows[row], actions[row]]
    return gaps
