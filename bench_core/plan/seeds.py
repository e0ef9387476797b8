"""Derives every random generator of a run from the suite's seed."""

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
    """A run's seed. It depends on no agent and on no position in the suite, so all agents get the
    same draws, and reordering a suite changes no figure."""
    text = json.dumps([suite_seed, use, point, repeat], sort_keys=True)
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:16])


def environment_rng(seed: int) -> Generator:
    return _stream(seed, "world")


def agent_rng(seed: int, spent: Generator | None = None) -> Generator:
    """The agent's generator. All agents of a repeat start from the same state.

    If the generator of an earlier run is given as `spent`, it is reset and returned. That is far
    quicker than making a new one and handing it to Numba.
    """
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
    """Derive the entropy of the agent's or the environment's generator from a run's seed.

    Each gets its own hash of the seed. A generator reveals its entropy, so with a shared value an
    agent could work out the environment's draws.
    """
    return int.from_bytes(hashlib.sha256(f"{seed} {whose}".encode()).digest()[:16])


def seed_globals(seed: int) -> tuple[float, ...]:
    """Seed the global generators of `random` and `np.random`, and Numba's copies of them, so that a
    component that uses one does not depend on earlier runs. Returns the number that each would have
    drawn next."""
    return (*_reseed.__wrapped__(seed % 2**32), *_reseed(seed % 2**32))  # type: ignore[attr-defined]


def globals_drawn(seed: int) -> bool:
    """Whether any global generator has been drawn from since it was given this seed."""
    return seed_globals(seed) != seed_globals(seed)


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Within this context, the global random generators are seeded with `seed`. Afterwards they get
    their earlier state back, which matters in the user's own process."""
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
