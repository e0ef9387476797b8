"""Executes runs on a Dask cluster. This is the client's side, and `dask_worker` is the other."""

import logging
import math
import queue
import time
import uuid
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from bench_core.errors import InputError, MachineError, summarise
from bench_core.plan.cache_keys import harness_digest
from bench_core.plan.jobs import JobRuns
from bench_core.plan.model import Plan
from bench_core.play.outcome import Fault
from bench_core.progress_listener import Listener
from bench_core.workers import dask_worker
from bench_core.workers.backlog import Backlog
from bench_core.workers.messages import Execution, Progress, RunReport, WorkOrder, receive_all

_CONNECT_SECONDS = 10
_ORDERS_PER_THREAD = 3
_SPARE_ORDERS = 16  # an adaptive cluster adds workers only while tasks are waiting
# How long to wait for a new worker once all have left. A longer --timeout takes its place.
_PATIENCE_SECONDS = 60


def on_cluster(
    address: str,
    wanted: Sequence[JobRuns],
    plan: Plan,
    timeout: float | None,
    listener: Listener,
) -> Execution:
    """Connect to the scheduler, check its workers' code, send the data and run the batches."""
    client = _connect(address)
    jobs = [batch.job for batch in wanted]
    settings = list({s.address: s for job in jobs for s in job.all_settings}.values())
    command = dask_worker.Command(
        uuid.uuid4().hex, harness_digest(), dask_worker.read_local_files(), plan.files, timeout
    )
    try:
        if not client.nthreads():
            listener.note(f"Waiting for a worker to join {address}.")
        _compare_workers(client, command, settings)
        with warnings.catch_warnings(action="ignore"):  # Dask warns that the data is large
            # Tasks, unlike scattered data, can be sent again when a worker dies.
            shipped = {
                key: client.submit(dict, data, pure=False) for key, data in plan.data.items()
            }
        backlog = Backlog(wanted, sum(client.nthreads().values()) or _SPARE_ORDERS)
        yield from _work(client, backlog, command, shipped, listener)
    except InputError:
        raise
    except Exception as error:
        raise MachineError(
            f"the cluster at {address} failed: {summarise(error)}. Finished runs are kept."
        ) from None
    finally:
        with suppress(Exception):
            if client.status == "running":
                client.run(dask_worker.stop_workers, command.token, on_error="ignore")
            client.close(timeout=2)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler: needs Dask. Run: pip install 'shiftbench[cluster]'"
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):  # we compare the versions that matter
            return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"--scheduler: no answer from {address}. Start one with `dask scheduler`, and give "
            "the address that it prints."
        ) from None


def _compare_workers(client: Any, command: dask_worker.Command, settings: list[Any]) -> None:
    """Raise an `InputError` if any worker has other code than the client."""
    answers = client.run(dask_worker.compare, command, settings, on_error="return")
    for worker, answer in sorted(answers.items()):
        problems = (
            [f"it cannot run shiftbench: {answer}"] if isinstance(answer, Exception) else answer
        )
        if problems:
            raise _mismatch_error(worker, problems[0])


def _mismatch_error(worker: str, problem: str) -> InputError:
    return InputError(
        f"--scheduler: on the worker {worker}, {problem.rstrip('.')}. "
        "Install the same packages there, and start it again."
    )


def _work(
    client: Any, backlog: Backlog, command: dask_worker.Command, shipped: Any, listener: Listener
) -> Execution:
    """Keep the cluster supplied with orders, and yield their reports as they finish."""
    from distributed import KilledWorker

    running: dict[Any, WorkOrder] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    patience, deadline, threads = max(_PATIENCE_SECONDS, command.timeout or 0), math.inf, 0
    while True:
        before, threads = threads, sum(client.nthreads().values())
        if threads:
            deadline = time.monotonic() + patience
        elif before:
            listener.warn(f"every worker has left. Waiting {patience:g} s for another.")
        elif time.monotonic() > deadline:
            raise ConnectionError(f"it has had no worker for {patience:g} s")
        room = _ORDERS_PER_THREAD * threads + _SPARE_ORDERS
        while len(running) < room and (order := backlog.take()):
            task, data = dask_worker.OpaqueTask(command, order), shipped.get(order.jobs[0].data)
            future = client.submit(dask_worker.execute, task, data, pure=False)
            running[future] = order
            future.add_done_callback(finished.put)
        if not running:
            return
        for future in receive_all(finished):
            order = running.pop(future)
            try:
                reports = future.result()
            except KilledWorker:
                fault = Fault("every Dask worker that took it died", 0, -1)
                reports = []  # a group is tried again, job by job
                if len(order.jobs) == 1:
                    reports = [RunReport(order.jobs[0].place, order.runs[0].repeat, fault)]
            if isinstance(reports, tuple):
                raise _mismatch_error(*reports)
            backlog.settle(order, reports)
            yield Progress(reports)
        yield Progress([])
