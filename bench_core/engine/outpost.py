"""A Dask worker's side of a run. It shares no folder with the client, so local files travel."""

import asyncio
import os
import tempfile
import threading
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from bench_core.components.local_files import files_loaded_from
from bench_core.engine.keys import harness_digest
from bench_core.engine.lane import Lane
from bench_core.engine.work import Batch, Data, Fault, Report, Setting

_OTHER_HARNESS = "shiftbench, NumPy or Numba is another version than the client's"


@dataclass(frozen=True)
class Visit:
    """One command's use of the cluster."""

    token: str
    harness: str
    files: Mapping[str, bytes]  # by their path on the client
    timeout: float | None


class Parcel:
    """Opaque to Dask, which would take a dataclass apart to look for futures."""

    def __init__(self, visit: Visit, batch: Batch) -> None:
        self.visit, self.batch = visit, batch


def pack(settings: Sequence[Setting]) -> dict[str, bytes]:
    """Each local file, and the modules and packages beside it that it uses."""
    files: set[Path] = set()
    for setting in settings:
        if setting.address.origin == "file":
            main = Path(setting.address.place)
            files |= {main, *files_loaded_from(main.parent)}
    return {str(file): file.read_bytes() for file in files if file.is_file()}


class _Stay:
    def __init__(self, visit: Visit) -> None:
        self.token, self.data = visit.token, dict[str, Data]()
        self.lane = Lane(self.data, visit.timeout)
        self._folder = tempfile.TemporaryDirectory(prefix="bench-")
        for path, content in visit.files.items():
            self._local(path).parent.mkdir(parents=True, exist_ok=True)
            self._local(path).write_bytes(content)

    def moved(self, setting: Setting) -> Setting:
        if setting.address.origin != "file":
            return setting
        address = replace(setting.address, place=str(self._local(setting.address.place)))
        return replace(setting, address=address)

    def close(self) -> None:
        self.lane.close()
        self._folder.cleanup()

    def _local(self, path: str) -> Path:
        return Path(self._folder.name, *Path(os.path.normpath(path)).parts[1:])


_stays: dict[int, _Stay] = {}  # by thread


def perform(parcel: Parcel, data: Data | None) -> list[Report]:
    visit, batch, job = parcel.visit, parcel.batch, parcel.batch.job
    if visit.harness != harness_digest():  # a worker that joined late
        return [Report(job.place, batch.runs[0].repeat, Fault(_OTHER_HARNESS, 0, -1))]
    stay = _stays.get(threading.get_ident())
    if stay is None or stay.token != visit.token:  # a new process reads new source
        if stay:
            stay.close()
        stay = _stays[threading.get_ident()] = _Stay(visit)
    if data is not None:
        stay.data[job.data] = data
    agent, environment, *metrics = map(stay.moved, job.settings)
    job = replace(job, agent=agent, environment=environment, metrics=tuple(metrics))
    return list(stay.lane.perform(replace(batch, job=job)))


async def compare(visit: Visit, settings: Sequence[Setting]) -> list[str]:
    def differences() -> list[str]:
        with closing(_Stay(visit)) as stay:
            return stay.lane.differences([stay.moved(setting) for setting in settings])

    if visit.harness != harness_digest():
        return [_OTHER_HARNESS]
    return await asyncio.to_thread(differences)


def leave(token: str) -> None:
    for thread, stay in list(_stays.items()):
        if stay.token == token:
            _stays.pop(thread).lane.stop()
