"""The messages between the dispatcher and the workers: work orders, run reports and progress."""

import queue
import time
from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bench_core.cache.inputs import Inputs
from bench_core.plan.jobs import Job, Place, Run
from bench_core.play.outcome import Fault, Outcome


@dataclass(frozen=True)
class WorkOrder:
    """A unit of work for a worker: for each of `runs`, the agents of all `jobs` play the same draws
    of their environment."""

    jobs: tuple[Job, ...]
    runs: tuple[Run, ...]


class RunReport(NamedTuple):
    """The result of one run of one job, with what the worker observed about it."""

    place: Place
    repeat: int
    result: Outcome | Fault
    seconds: float = 0.0  # without compiling
    inputs: Inputs = Inputs()
    restored: tuple[str, ...] = ()  # the global variables that the run changed
    can_share: bool = False  # the job may run in a group with others
    met_stale_lock: bool = False  # the worker gave up waiting for a lock in the code cache


_WAIT_SECONDS = 0.25  # the longest wait that keeps the progress bar moving
_GATHER_SECONDS = 0.05  # a pause that lets short runs be received and stored in bulk


@dataclass(frozen=True)
class Progress:
    """The runs that have just finished, and the (job, decisions, seconds) of those underway."""

    reports: list[RunReport]
    underway: list[tuple[Job, int, float]] = field(default_factory=list)


# What the process pool, the Dask client and in-process running each provide.
Execution = Generator[Progress, None, None]


def receive_all(inbox: queue.SimpleQueue[Any]) -> list[Any]:
    """Return everything in the queue. If it is empty, wait briefly for an item."""
    items = []
    with suppress(queue.Empty):
        items.append(inbox.get(timeout=_WAIT_SECONDS))
        time.sleep(_GATHER_SECONDS)
        while True:
            items.append(inbox.get_nowait())
    return items
