"""Wraps an environment to change what agents see of it. A *view* can cut it to a range of rows,
shuffle its actions, and add late rewards or changing actions, in that order."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from bench_core.contracts.environment import Block, Environment, arrays_of, reacts
from bench_core.plan.delays_and_masks import WithFeedback
from bench_core.suite.feedback_keys import Feedback

_PARTS = 5  # a recorded stream is tuned on the first of this many equal parts
_ROWS = 4096


@dataclass(frozen=True)
class View:
    """The changes that the harness makes to an environment: shuffled actions, a range of rows, and
    delays or masks."""

    shuffle: bool = False
    rows: range | None = None
    horizon: int = 0  # within those rows
    feedback: Feedback = Feedback()  # noqa: RUF009  (it is frozen)


def viewed(environment: Environment, view: View, rng: Generator) -> Environment:
    """Return the environment with the changes in `view` applied: cut to a range of rows, shuffled,
    or with delays and masks.

    A cut or shuffled environment returns nothing from `facts` and `probes`, since those would
    describe all its rows, and its actions in their original order.
    """
    if view.shuffle or view.rows is not None:
        environment = (_Reacting if reacts(environment) else _Viewed)(environment, view, rng)
    if view.feedback != Feedback():
        environment = WithFeedback(environment, view.feedback, rng)
    return environment


def split(environment: Environment, view: View, cut: int | None = None) -> tuple[View, View]:
    """Split a recorded stream into two views: the rows before `cut` for tuning, and the rest for
    scoring. By default, the cut comes after the first fifth."""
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
        self.log_facts = whole.log_facts
        # This generator starts far along the environment's own sequence, and leaves that as it is.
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
            cut = {name: np.asarray(getattr(block, name))[kept] for name in self._used(block)}
            yield replace(block, **cut)
            if (start := start + len(block.users)) >= rows.stop:
                return

    def _shuffled(self, block: Block) -> Block:
        assert self._order is not None
        by_row = ("users",) if self.task.per_action else ("users", "contexts")
        names = [name for name in self._used(block) if name not in by_row]
        shuffled = {name: np.take(getattr(block, name), self._order, axis=1) for name in names}
        return replace(block, **shuffled)

    def _used(self, block: Block) -> list[str]:
        """Return the names of those arrays in a block that the harness reads. Only they are cut or
        shuffled, because an ignored array may hold anything."""
        ignored = {"means": not self.gives_means, "rewards": reacts(self)}
        return [name for name in arrays_of(block) if not ignored.get(name)]


class _Reacting(_Viewed):
    def react(self, action: int) -> float:
        return self._whole.react(action if self._order is None else int(self._order[action]))
