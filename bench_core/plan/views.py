"""Any environment with its actions shuffled, or cut down to a stretch of its rows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from bench_core.contracts.environment import Block, Environment, reacts

_PARTS = 5  # a recorded stream is tuned on the first of these
_ROWS = 4096


@dataclass(frozen=True)
class View:
    shuffle: bool = False
    rows: range | None = None
    horizon: int = 0  # within those rows


def viewed(environment: Environment, view: View, rng: Generator) -> Environment:
    """A view gives no facts and no probes, which would describe the whole in its own order."""
    if view == View():
        return environment
    return (_Reacting if reacts(environment) else _Viewed)(environment, view, rng)


def split(environment: Environment, view: View, cut: int | None = None) -> tuple[View, View]:
    """The rows before `cut`, by default the first fifth, and the rest."""
    users = np.concatenate([np.array(block.users) for block in environment.blocks(_ROWS)])
    if len(users) < _PARTS:
        raise ValueError(f"has {len(users)} rows, too few to tune on a fifth. Remove the tuning")
    cut = cut or len(users) // _PARTS
    first, rest = (
        replace(view, rows=rows, horizon=int(np.bincount(users[rows.start : rows.stop]).max()))
        for rows in (range(cut), range(cut, len(users)))
    )
    return first, rest


def same_rewards(first: Environment, second: Environment) -> bool:
    pairs = zip(first.blocks(_ROWS), second.blocks(_ROWS))
    return all(np.array_equal(one.rewards, other.rewards) for one, other in pairs)


class _Viewed(Environment):
    def __init__(self, whole: Environment, view: View, rng: Generator) -> None:
        self._whole, self._rows = whole, view.rows
        self.task = replace(whole.task, horizon=view.horizon or whole.task.horizon)
        self.groups, self.gives_means, self.about = whole.groups, whole.gives_means, whole.about
        # Far along the environment's own sequence, which it leaves as it is.
        far = Generator(rng.bit_generator.jumped())  # type: ignore[attr-defined]
        self._order = far.permutation(self.task.actions) if view.shuffle else None

    def blocks(self, size: int) -> Iterator[Block]:
        blocks = self._whole.blocks(size)
        blocks = blocks if self._rows is None else self._cut(blocks, self._rows)
        return blocks if self._order is None else map(self._shuffled, blocks)

    def _cut(self, blocks: Iterator[Block], rows: range) -> Iterator[Block]:
        start = 0
        for block in blocks:
            kept = slice(max(rows.start - start, 0), rows.stop - start)
            yield replace(block, **{k: np.asarray(getattr(block, k))[kept] for k in self._read()})
            if (start := start + len(block.users)) >= rows.stop:
                return

    def _shuffled(self, block: Block) -> Block:
        keys = self._read()[1 if self.task.per_action else 2 :]
        return replace(block, **{k: np.take(getattr(block, k), self._order, axis=1) for k in keys})  # type: ignore[arg-type]

    def _read(self) -> list[str]:
        """The other arrays of a block are ignored, and may be anything."""
        return [
            "users",
            "contexts",
            *["means"] * self.gives_means,
            *["rewards"] * (not reacts(self)),
        ]


class _Reacting(_Viewed):
    def react(self, action: int) -> float:
        return self._whole.react(action if self._order is None else int(self._order[action]))
