"""Where every random number of a run comes from."""

import hashlib
import json
import random
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random import Generator, SeedSequence

from bench_core.compiler.decorators import kernel


def seed_of(suite_seed: int | str, use: str, point: Mapping[str, Any], repeat: int) -> int:
    text = json.dumps([suite_seed, use, point, repeat], sort_keys=True)
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:16])


def environment_rng(seed: int) -> Generator:
    return _stream(seed, "world")


def agent_rng(seed: int, spent: Generator | None = None) -> Generator:
    """Every agent starts from the same one. To reset a `spent` one is far quicker than to make a
    new one and show it to Numba."""
    if spent is None:
        return _stream(seed, "agent")
    state, entropy = _agents_start(seed)
    # A seed sequence counts the children that `spawn` has made, so each agent needs its own.
    spent.bit_generator.__setstate__((state, SeedSequence(entropy)))  # type: ignore[attr-defined]
    return spent


@lru_cache(maxsize=1)
def _agents_start(seed: int) -> tuple[Any, int]:
    return _stream(seed, "agent").bit_generator.state, _entropy(seed, "agent")


def _stream(seed: int, whose: str) -> Generator:
    return np.random.default_rng(_entropy(seed, whose))


def _entropy(seed: int, whose: str) -> int:
    """Each has its own hash of the seed: a generator shows its entropy, and an agent must not find
    the environment's there."""
    return int.from_bytes(hashlib.sha256(f"{seed} {whose}".encode()).digest()[:16])


def seed_globals(seed: int) -> tuple[float, ...]:
    """Code that uses a global generator should not; but it must not depend on earlier runs.
    Returns what each would have drawn next. Compiled code has generators of its own."""
    return (*_reseed.__wrapped__(seed % 2**32), *_reseed(seed % 2**32))  # type: ignore[attr-defined]


def globals_drawn(seed: int) -> bool:
    """Since they were given this seed."""
    return seed_globals(seed) != seed_globals(seed)


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """In the user's own process, their generators are put back afterwards."""
    python, numpy = random.getstate(), np.random.get_state()  # noqa: NPY002
    seed_globals(seed)
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)  # noqa: NPY002


@kernel
def _reseed(seed: int) -> tuple[float, float]:
    draws = random.random(), np.random.random()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    return draws
