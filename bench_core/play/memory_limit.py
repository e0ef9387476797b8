"""Refuses an agent whose state is too large, before that is allocated."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import numpy as np

from bench_core import limits
from bench_core.contracts.task import Task
from bench_core.errors import ContractError

_HAS_PROC = Path("/proc/self/statm").exists()


@contextmanager
def bounded(task: Task) -> Iterator[None]:
    """Within this context, in which an agent is built, limit how much more memory the process may
    allocate. The operating system enforces the limit, so it covers allocations by any library."""
    gigabytes = limits.setting("BENCH_AGENT_GB", limits.AGENT_GB)
    try:
        with _growing_at_most(int(gigabytes * 1e9)):
            yield
    except (MemoryError, ValueError) as error:
        if isinstance(error, ValueError) and "array is too big" not in str(error):
            raise
        raise ContractError(
            f"its state is too large, with {task.users:,} users, {task.actions:,} actions and "
            f"{task.features:,} features: the limit is {gigabytes:g} GB. Use a smaller problem, "
            "or raise BENCH_AGENT_GB"
        ).with_traceback(error.__traceback__) from None


@contextmanager
def _growing_at_most(size: int) -> Iterator[None]:
    if sys.platform != "linux" or not _HAS_PROC:
        yield
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    wanted = min(_held() + size, 2**62)
    resource.setrlimit(resource.RLIMIT_DATA, (wanted if soft < 0 else min(wanted, soft), hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, (soft, hard))


def size_of(thing: object, depth: int = 8) -> int:
    """Return the total size in bytes of the arrays in an object and in the objects that it
    holds."""
    if isinstance(thing, np.ndarray):
        return thing.nbytes
    parts = thing if isinstance(thing, list | tuple) else getattr(thing, "__dict__", {}).values()
    plain = isinstance(thing, type | ModuleType) or not depth
    return 0 if plain else sum(size_of(part, depth - 1) for part in parts)


def _held() -> int:
    """The size of this process's data segment, in bytes."""
    file = os.open("/proc/self/statm", os.O_RDONLY)
    try:
        return int(os.read(file, 200).split()[5]) * os.sysconf("SC_PAGE_SIZE")
    finally:
        os.close(file)
