"""Replaces a share of an environment's contexts with garbage."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from numpy.random import Generator

    from bench_core.contracts.arrays import Floats
    from bench_core.contracts.environment import Block


def corrupt(
    blocks: Iterable[Block],
    rate: float | Floats,
    garbage: Callable[[int], Floats],
    rng: Generator,
) -> Iterator[Block]:
    """Replace each context with probability `rate`, which is one number or one for each user.

    `garbage(count)` draws that many contexts. Give it a generator other than `rng`, and use
    neither for anything else: then the draws do not depend on the size of the blocks.
    """
    import numpy as np

    rates = np.asarray(rate, np.float64)
    for block in blocks:
        chance = rates[block.users] if rates.ndim else rates
        hit = np.flatnonzero(rng.random(len(block.users)) < chance)
        if hit.size:
            contexts = np.array(block.contexts, np.float64)
            contexts[hit] = garbage(hit.size)
            block = replace(block, contexts=contexts)
        yield block
