"""The process that does runs. `lane` starts it, and is the only one to talk to it."""

import ctypes
import faulthandler
import os
import pickle
import queue
import signal
import sys
import threading
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO, Any

import numpy as np

from bench_core.components.component import revive
from bench_core.contracts.arrays import Integers
from bench_core.engine.compiling import while_compiling
from bench_core.engine.running import attempt
from bench_core.engine.seeds import seed_globals
from bench_core.engine.work import Batch, Data, Fault, Report, Setting
from bench_core.errors import InputError, summarise

_find = cache(revive)


class _Clock:
    """Times a run, and ends the process at the timeout. Compiling does not count.

    faulthandler's watchdog needs no interpreter lock, so it stops any kind of hang.
    """

    def __init__(self, trace: IO[bytes]) -> None:
        self._trace, self._pauses, self._since = trace, 1, 0.0
        self.timeout: float | None = None
        self.seconds = 0.0

    def pause(self) -> None:
        self._pauses += 1
        if self._pauses == 1:
            faulthandler.cancel_dump_traceback_later()
            self.seconds += time.perf_counter() - self._since

    def resume(self) -> None:
        self._pauses -= 1
        if self._pauses == 0:
            self._since = time.perf_counter()
            if self.timeout:
                left = min(max(self.timeout - self.seconds, 0.001), 1e9)
                faulthandler.dump_traceback_later(left, exit=True, file=self._trace)


def main(scratch: str) -> None:
    orders, replies = _take_over_streams()
    trace = Path(scratch).open("ab")  # noqa: SIM115
    position = np.asarray(np.memmap(scratch, np.int64, "r+", shape=2))
    faulthandler.enable(trace)
    clock, store = _Clock(trace), dict[str, Data]()
    while_compiling(clock.pause, clock.resume)
    seed_globals(0)  # starts Numba, off any run's clock

    def reply(message: Any) -> None:
        replies.write(pickle.dumps(message))
        replies.flush()

    reply("ready")
    while True:
        match orders.get():
            case ("data", digest, arrays):
                store[digest] = arrays
            case ("compare", settings):
                reply([text for setting in settings if (text := _difference(setting))])
            case ("batch", batch, clock_timeout):
                clock.timeout = clock_timeout
                _do(batch, store.get(batch.job.data), position, clock, reply)


def _do(batch: Batch, data: Data | None, position: Integers, clock: _Clock, reply: Any) -> None:
    """Stops at the first failure."""
    job = batch.job
    for stage, setting in enumerate(job.settings):
        position[:] = -1, stage
        if text := _difference(setting):
            reply(Report(job.place, batch.runs[0].repeat, Fault(text, stage, -1)))
            return
    # Equal files and another digest: a global differs between processes, so no key can hold.
    stable = all(_find(s.address).fingerprint.digest == s.fingerprint.digest for s in job.settings)
    for run in batch.runs:
        clock.seconds = 0.0
        clock.resume()
        result = attempt(job, run, _find, data, position)
        clock.pause()
        reply(Report(job.place, run.repeat, result, clock.seconds, stable))
        if isinstance(result, Fault):
            return


def _difference(setting: Setting) -> str:
    """How this process's component differs from the one that the run was planned with."""
    name = f"the {setting.address.kind} {setting.address.name}"
    try:
        found, planned = _find(setting.address).fingerprint, setting.fingerprint
    except Exception as error:
        return f"{name} is missing: {error if isinstance(error, InputError) else summarise(error)}"
    if found.sources != planned.sources:
        return f"{name} has other source or libraries here than where the command began"
    if setting.address.origin == "module" and found.digest != planned.digest:
        return f"{name} has changed since it was imported. Import it again"
    return ""


def _take_over_streams() -> tuple[queue.SimpleQueue[Any], IO[bytes]]:
    """Keep the pipes from what users' code reads and prints, and end when the parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG
    source, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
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
