"""The queue of runs that are still to do, grouped so that agents share an environment's draws."""

import itertools
import math
import threading
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from bench_core.plan.jobs import Job, JobRuns, Run
from bench_core.play.outcome import Fault
from bench_core.workers.messages import RunReport, WorkOrder

FAILURES_PER_CELL = 3  # after this many, the cell's other runs are dropped, as it has no result
# The most runs and decisions in one order, and the most jobs in one group.
_ORDER_RUNS, _ORDER_DECISIONS, _GROUP_JOBS = 32, 4_000_000, 32
_ORDERS_PER_WORKER = 4  # at least, so that no worker is left with a large group at the end


class Backlog:
    """A thread-safe queue of work orders for `slots` workers.

    Jobs that share an environment's draws form a group. The groups take turns, so that each agent's
    speed and any fault show early.
    """

    def __init__(self, wanted: Sequence[JobRuns], slots: int) -> None:
        turns = itertools.zip_longest(*(_split(group, slots) for group in _groups(wanted, slots)))
        orders = (order for turn in turns for order in turn if order)
        self._orders = deque(_rotated(order, n % slots / slots) for n, order in enumerate(orders))
        self._failures: Counter[tuple[int, int]] = Counter()
        self._ungrouped: set[tuple[int, int]] = set()  # cells that would break up a group
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._orders)

    def take(self) -> WorkOrder | None:
        """Return the next order, or None if there is none left."""
        with self._lock:
            while self._orders:
                order = self._orders.popleft()
                jobs = [j for j in order.jobs if self._failures[j.place.cell] < FAILURES_PER_CELL]
                ungrouped = [job for job in jobs if job.place.cell in self._ungrouped]
                others = tuple(job for job in jobs if job not in ungrouped)
                groups: list[tuple[Job, ...]] = [(job,) for job in ungrouped]
                if others:
                    groups.append(others)
                if groups:
                    self._orders.extendleft(replace(order, jobs=group) for group in groups[1:])
                    return replace(order, jobs=groups[0])
        return None

    def settle(self, order: WorkOrder, reports: Sequence[RunReport]) -> None:
        """Record the reports that a worker returned for a work order. Runs that the worker did not
        reach are queued again, separately for each job."""
        with self._lock:
            for report in reports:
                if isinstance(report.result, Fault):
                    self._failures[report.place.cell] += 1
                if not report.can_share:
                    self._ungrouped.add(report.place.cell)
            if rest := order.runs[len(reports) // len(order.jobs) :]:
                self._orders.extendleft(WorkOrder((job,), rest) for job in order.jobs)


def _groups(wanted: Sequence[JobRuns], slots: int) -> Iterator[WorkOrder]:
    """Yield groups of jobs, each with all its runs.

    Jobs form a group if they need the same repeats of the same environment with the same
    parameters. A group is divided if it is too large to balance the workers' loads.
    """
    missing: defaultdict[object, defaultdict[Run, list[Job]]] = defaultdict(
        lambda: defaultdict(list)
    )
    folders: dict[object, Path] = {}
    for batch in wanted:
        job = batch.job
        group_key: object = (job.place.environment, job.place.point)
        files = [each.address.place for each in job.agent.tree if each.address.origin == "file"]
        if files:  # only one folder's modules can be imported at a time
            folder = Path(files[0]).parent
            if folders.setdefault(group_key, folder) != folder:
                group_key = (group_key, folder)
        for run in batch.runs:
            missing[group_key if job.shares_draws else job.place][run].append(job)
    largest_group = sum(len(b.runs) * b.job.decisions for b in wanted) / (
        slots * _ORDERS_PER_WORKER
    )
    for jobs_by_run in missing.values():
        alike: defaultdict[tuple[Job, ...], list[Run]] = defaultdict(list)
        for run, jobs_missing_it in jobs_by_run.items():
            alike[tuple(jobs_missing_it)].append(run)
        for jobs, runs in alike.items():
            to_fill = min(
                slots, len(jobs), math.ceil(len(jobs) * jobs[0].decisions / largest_group)
            )
            pieces = max(to_fill, math.ceil(len(jobs) / _GROUP_JOBS))
            yield from (WorkOrder(jobs[piece::pieces], tuple(runs)) for piece in range(pieces))


def _split(whole: WorkOrder, slots: int) -> list[WorkOrder]:
    """Split the runs of a group of jobs into work orders that are small enough to spread over the
    workers."""
    runs, decisions = whole.runs, len(whole.jobs) * whole.jobs[0].decisions
    size = max(1, min(_ORDER_RUNS, _ORDER_DECISIONS // decisions, len(runs) // slots))
    return [replace(whole, runs=runs[start : start + size]) for start in range(0, len(runs), size)]


def _rotated(order: WorkOrder, share: float) -> WorkOrder:
    """Rotate an order's jobs, so that workers that start together compile different agents."""
    start = int(share * len(order.jobs))
    return replace(order, jobs=order.jobs[start:] + order.jobs[:start])
