"""A Dask worker's side of a run. It shares no folder with the client, so local files travel."""

import asyncio
import os
import tempfile
import threading
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from bench_core.components.component import Address
from bench_core.components.local_files import local_modules
from bench_core.plan.jobs import Data, Setting
from bench_core.plan.keys import harness_digest
from bench_core.workers.messages import RunReport, WorkOrder
from bench_core.workers.process import Worker

_OTHER_HARNESS = "shiftbench, NumPy or Numba is another version than the client's"


@dataclass(frozen=True)
class Command:
    """One command's use of the cluster."""

    token: str
    harness: str
    files: Mapping[str, bytes]  # by their path on the client
    loaded: Sequence[str]  # those of them that components come from
    timeout: float | None


class Parcel:
    """Opaque to Dask, which would take a dataclass apart to look for futures."""

    def __init__(self, command: Command, order: WorkOrder) -> None:
        self.command, self.order = command, order


def pack() -> dict[str, bytes]:
    """Each local file, and the modules and packages beside it or the suite that are in use."""
    files = (vars(module).get("__file__") for module in local_modules())
    return {file: Path(file).read_bytes() for file in files if file and Path(file).is_file()}


class _Workspace:
    def __init__(self, command: Command) -> None:
        self.token, self.data = command.token, dict[str, Data]()
        self._folder = tempfile.TemporaryDirectory(prefix="bench-")
        self._root, self._compared = Path(self._folder.name).resolve(), set[Address]()
        self.worker = Worker(
            self.data, [str(self._local(p)) for p in command.loaded], command.timeout
        )
        for path, content in command.files.items():
            self._local(path).parent.mkdir(parents=True, exist_ok=True)
            self._local(path).write_bytes(content)

    def moved(self, setting: Setting) -> Setting:
        setting = replace(setting, inner={k: self.moved(v) for k, v in setting.inner.items()})
        if setting.address.origin != "file":
            return replace(setting, modules=str(self._local(setting.folder)))
        address = replace(setting.address, place=str(self._local(setting.address.place)))
        return replace(setting, address=address)

    def differences(self, settings: Sequence[Setting]) -> list[str]:
        new = [self.moved(setting) for setting in settings if setting.address not in self._compared]
        if not (found := self.worker.differences(new) if new else []):
            self._compared |= {setting.address for setting in settings}
        return found

    def homeward(self, report: RunReport) -> RunReport:
        """With the client's paths for the files that travelled."""
        digests = {k.replace(str(self._root), "", 1): v for k, v in report.inputs.digests.items()}
        return report._replace(inputs=replace(report.inputs, digests=digests))

    def close(self) -> None:
        self.worker.close()
        self._folder.cleanup()

    def _local(self, path: str) -> Path:
        return Path(self._root, *Path(os.path.normpath(path)).parts[1:])


_workspaces: dict[int, _Workspace] = {}  # by thread


def perform(parcel: Parcel, data: Data | None) -> list[RunReport] | tuple[str, str]:
    """The reports; or, from a worker that joined late, its address and how it differs."""
    from distributed import get_worker

    command, order = parcel.command, parcel.order
    if command.harness != harness_digest():
        return get_worker().address, _OTHER_HARNESS
    space = _workspaces.get(threading.get_ident())
    if space is None or space.token != command.token:  # a new process reads new source
        if space:
            space.close()
        space = _workspaces[threading.get_ident()] = _Workspace(command)
    if problems := space.differences([each for job in order.jobs for each in job.all_settings]):
        return get_worker().address, problems[0]
    if data is not None:
        space.data[order.jobs[0].data] = data
    jobs = []
    for job in order.jobs:
        agent, environment, *metrics = map(space.moved, job.settings)
        jobs.append(replace(job, agent=agent, environment=environment, metrics=tuple(metrics)))
    answers = space.worker.perform(replace(order, jobs=tuple(jobs)))
    return [space.homeward(report) for reports in answers for report in reports]


async def compare(command: Command, settings: Sequence[Setting]) -> list[str]:
    def differences() -> list[str]:
        with closing(_Workspace(command)) as space:
            return space.differences(settings)

    if command.harness != harness_digest():
        return [_OTHER_HARNESS]
    return await asyncio.to_thread(differences)


def leave(token: str) -> None:
    for thread, space in list(_workspaces.items()):
        if space.token == token:
            _workspaces.pop(thread).worker.stop()
