"""The process that does runs. `process` starts it, and is the only one to talk to it."""

import ctypes
import faulthandler
import gc
import os
import pickle
import queue
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from bench_core.compiler.functions import while_compiling
from bench_core.plan.jobs import Data
from bench_core.plan.seeds import seed_globals
from bench_core.stdio import divert_prints
from bench_core.workers.executor import Executor
from bench_core.workers.run_timer import RunTimer

_REPLY_SECONDS = 0.1


def main(scratch: str) -> None:
    orders, replies = _take_over_streams()
    trace = Path(scratch).open("ab")  # noqa: SIM115
    position = np.asarray(np.memmap(scratch, np.int64, "r+", shape=2))
    faulthandler.enable(trace)
    clock, store = RunTimer(trace), dict[str, Data]()
    while_compiling(clock.pause, clock.resume)
    seed_globals(0)  # starts Numba, off any run's clock
    executor = Executor(position, clock)

    def reply(message: Any, flush: bool = True) -> None:
        replies.write(pickle.dumps(message, protocol=5))
        if flush:
            replies.flush()

    gc.freeze()  # the collector need never look at all that was imported
    reply("ready")
    while True:
        match orders.get():
            case ("files", paths):
                executor.load(paths)
            case ("data", digest, arrays):
                store[digest] = arrays
            case ("compare", settings):
                reply([text for setting in settings if (text := executor.difference(setting))])
            case ("order", order, clock_timeout):
                clock.timeout = clock_timeout
                due = time.monotonic() + _REPLY_SECONDS
                for reports in executor.do(order, store.get(order.jobs[0].data)):
                    # Only a run that plays alone is blamed for a crash, so a group's news can wait.
                    now = len(order.jobs) == 1 or time.monotonic() > due
                    reply((reports, executor.isolation.spoiled), flush=now)
                    due = time.monotonic() + _REPLY_SECONDS if now else due
                replies.flush()


def _take_over_streams() -> tuple[queue.SimpleQueue[Any], IO[bytes]]:
    """Keep the pipes from what users' code reads and prints, and end when the parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG
    source, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb", 2**20)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    divert_prints()
    orders: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(Exception):
            while True:
                orders.put(pickle.load(source))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    return orders, replies


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        main(sys.argv[1])
    os._exit(0)
