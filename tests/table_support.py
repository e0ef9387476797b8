"""Plays a file through `table`."""

from pathlib import Path

import numpy as np

from bench_core import Block
from bench_core.contracts.environment import arrays_of
from bench_tables import Table
from support import rng, whole


def table(content, name="t.csv", seed=0, **keys):
    if content is not None:
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return Table(rng(seed), Table.prepare(path=Path(name), **keys))


def played(content, name="t.csv", **keys):
    return whole(table(content, name, **keys))


def told(content, name="t.csv", **keys):
    return " ".join(table(content, name, **keys).about.split())


def csv(**columns):
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def stream(environment, size=1000):
    """Every array of an environment's blocks, joined."""
    blocks = [arrays_of(block) for block in environment.blocks(size)]
    return Block(**{name: np.concatenate([b[name] for b in blocks]) for name in blocks[0]})
