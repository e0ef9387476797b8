"""The runs that are still to do, grouped so that agents share their draws."""

import itertools
import math
import threading
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from bench_core.plan.jobs import Batch, Job, Run
from bench_core.play.outcome import Fault
from bench_core.workers.messages import RunReport, WorkOrder

FAILURES_A_CELL = 3  # then its other runs are dropped: it can have no figure anyway
_ORDER_RUNS, _ORDER_DECISIONS, _GROUP_JOBS = 32, 4_000_000, 32
_TURNS_A_SLOT = 4  # no group should be a larger part of a worker's work, or others idle at the end


class Backlog:
    """Safe across threads. Groups take turns, so that each agent's pace and faults show early."""

    def __init__(self, wanted: Sequence[Batch], slots: int) -> None:
        turns = itertools.zip_longest(*(_split(group, slots) for group in _groups(wanted, slots)))
        orders = (order for turn in turns for order in turn if order)
        self._orders = deque(_rotated(order, n % slots / slots) for n, order in enumerate(orders))
        self._failures: Counter[tuple[int, int]] = Counter()
        self._ungrouped: set[tuple[int, int]] = set()  # cells that would break up a group
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._orders)

    def take(self) -> WorkOrder | None:
        with self._lock:
            while self._orders:
                order = self._orders.popleft()
                jobs = [j for j in order.jobs if self._failures[j.place.cell] < FAILURES_A_CELL]
                ungrouped = [job for job in jobs if job.place.cell in self._ungrouped]
                others = tuple(job for job in jobs if job not in ungrouped)
                groups = [*zip(ungrouped), others] if others else list(zip(ungrouped))
                if groups:
                    self._orders.extendleft(replace(order, jobs=group) for group in groups[1:])
                    return replace(order, jobs=groups[0])
        return None

    def settle(self, order: WorkOrder, reports: Sequence[RunReport]) -> None:
        """An order stops where a run fails or a group breaks up. The rest goes back, job by job."""
        with self._lock:
            for report in reports:
                self._failures[report.place.cell] += isinstance(report.result, Fault)
                if not report.fits_in:
                    self._ungrouped.add(report.place.cell)
            if rest := order.runs[len(reports) // len(order.jobs) :]:
                self._orders.extendleft(WorkOrder((job,), rest) for job in order.jobs)


def _groups(wanted: Sequence[Batch], slots: int) -> Iterator[WorkOrder]:
    """With all their runs. Jobs go together where they lack the same repeat of the same point."""
    lacking: defaultdict[object, defaultdict[Run, list[Job]]] = defaultdict(
        lambda: defaultdict(list)
    )
    folders: dict[object, Path] = {}
    for batch in wanted:
        job = batch.job
        company: object = (job.place.environment, job.place.point)
        files = [each.address.place for each in job.agent.tree if each.address.origin == "file"]
        if files:  # only one folder's modules show at a time
            folder = Path(files[0]).parent
            company = (
                company if folders.setdefault(company, folder) == folder else (company, folder)
            )
        for run in batch.runs:
            lacking[company if job.shares_draws else job.place][run].append(job)
    fair = sum(len(b.runs) * b.job.decisions for b in wanted) / (slots * _TURNS_A_SLOT)
    for jobs_by_run in lacking.values():
        alike: defaultdict[tuple[Job, ...], list[Run]] = defaultdict(list)
        for run, lacks in jobs_by_run.items():
            alike[tuple(lacks)].append(run)
        for jobs, runs in alike.items():
            to_fill = min(slots, len(jobs), math.ceil(len(jobs) * jobs[0].decisions / fair))
            pieces = max(to_fill, math.ceil(len(jobs) / _GROUP_JOBS))
            yield from (WorkOrder(jobs[piece::pieces], tuple(runs)) for piece in range(pieces))


def _split(whole: WorkOrder, slots: int) -> list[WorkOrder]:
    runs, decisions = whole.runs, len(whole.jobs) * whole.jobs[0].decisions
    size = max(1, min(_ORDER_RUNS, _ORDER_DECISIONS // decisions, len(runs) // slots))
    return [replace(whole, runs=runs[start : start + size]) for start in range(0, len(runs), size)]


def _rotated(order: WorkOrder, share: float) -> WorkOrder:
    """Workers that start together then compile different agents first."""
    start = int(share * len(order.jobs))
    return replace(order, jobs=order.jobs[start:] + order.jobs[:start])
