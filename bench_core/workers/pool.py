"""Executes runs on this machine, in a pool of worker processes."""

import queue
import threading
from collections.abc import Mapping, Sequence

from bench_core.plan.jobs import Data
from bench_core.workers.backlog import Backlog
from bench_core.workers.messages import Execution, Progress, RunReport, receive_all
from bench_core.workers.process import Worker


def in_workers(
    backlog: Backlog,
    data: Mapping[str, Data],
    files: Sequence[str],
    slots: int,
    timeout: float | None,
) -> Execution:
    """Execute the queued runs in up to `slots` worker processes, each driven by its own thread, and
    yield the progress."""
    workers = [Worker(data, files, timeout) for _ in range(min(slots, len(backlog)))]
    # A thread sends reports, then any exception that ends it, and finally None.
    inbox: queue.SimpleQueue[list[RunReport] | BaseException | None] = queue.SimpleQueue()
    stopping = threading.Event()

    def drive(worker: Worker) -> None:
        try:
            while not stopping.is_set() and (order := backlog.take()):
                reports = []
                for answer in worker.execute(order):
                    reports += answer
                    inbox.put(answer)
                backlog.settle(order, reports)
        except BaseException as error:
            inbox.put(error)
        finally:
            worker.close()
            inbox.put(None)

    threads = [threading.Thread(target=drive, args=(worker,), daemon=True) for worker in workers]
    try:
        for thread in threads:
            thread.start()
        running = len(threads)
        while running:
            items = receive_all(inbox)
            running -= sum(item is None for item in items)
            underway = [state for worker in workers if (state := worker.underway())]
            reports = [report for item in items if isinstance(item, list) for report in item]
            yield Progress(reports, underway)
            for item in items:
                if isinstance(item, BaseException):
                    raise item
    finally:
        stopping.set()
        for worker in workers:
            worker.stop()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(5)
