"""The main program of a worker process. `process.Worker` starts it and talks to it over pipes."""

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
    """Answer the parent's messages until it closes the pipe. `scratch` is a file shared with it."""
    orders, replies = _take_over_streams()
    trace = Path(scratch).open("ab")  # noqa: SIM115
    position = np.asarray(np.memmap(scratch, np.int64, "r+", shape=2))
    faulthandler.enable(trace)
    clock, store = RunTimer(trace), dict[str, Data]()
    while_compiling(clock.pause, clock.resume)
    seed_globals(0)  # this imports Numba, which must not count towards a run's time
    executor = Executor(position, clock)

    def reply(message: Any, flush: bool = True) -> None:
        replies.write(pickle.dumps(message, protocol=5))
        if flush:
            replies.flush()

    gc.freeze()  # the garbage collector can skip everything imported so far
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
                for reports in executor.execute(order, store.get(order.jobs[0].data)):
                    # A single job's reply is sent at once, so that a crash is blamed on the right
                    # run. A group is never blamed, so its replies can be buffered.
                    now = len(order.jobs) == 1 or time.monotonic() > due
                    reply((reports, executor.isolation.spoiled), flush=now)
                    if now:
                        due = time.monotonic() + _REPLY_SECONDS
                replies.flush()


def _take_over_streams() -> tuple[queue.SimpleQueue[Any], IO[bytes]]:
    """Move the pipes off stdin and stdout, where users' code could disturb them.

    Returns the queue of incoming messages and the stream for replies. The process also arranges to
    exit when its parent does.
    """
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
