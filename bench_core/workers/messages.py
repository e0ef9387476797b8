"""What goes to wherever runs happen, and what comes back."""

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
    """For each run in turn, the jobs' agents meet its draws as a group."""

    jobs: tuple[Job, ...]
    runs: tuple[Run, ...]


class RunReport(NamedTuple):
    place: Place
    repeat: int
    result: Outcome | Fault
    seconds: float = 0.0  # without compiling
    inputs: Inputs = Inputs()
    restored: tuple[str, ...] = ()  # the variables outside the run that it changed
    fits_in: bool = False  # nothing speaks against its playing in a group
    met_stale_lock: bool = False  # on compiled code, in the cache


_BEAT_SECONDS = 0.25

_GATHER_SECONDS = 0.05  # short runs are taken in, and stored, many at a time


@dataclass(frozen=True)
class Progress:
    reports: list[RunReport]
    underway: list[tuple[Job, int, float]] = field(default_factory=list)


Execution = Generator[Progress, None, None]


def arrivals(inbox: queue.SimpleQueue[Any]) -> list[Any]:
    """All that is there. If nothing is, this waits, but no longer than a progress bar can."""
    items = []
    with suppress(queue.Empty):
        items.append(inbox.get(timeout=_BEAT_SECONDS))
        time.sleep(_GATHER_SECONDS)
        while True:
            items.append(inbox.get_nowait())
    return items
