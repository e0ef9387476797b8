"""The code that runs on a Dask worker, where each thread drives one of our worker processes.

A Dask worker may share no folder with the client, so the user's local files are sent along and
written to a temporary folder.
"""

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
from bench_core.plan.cache_keys import harness_digest
from bench_core.plan.jobs import Data, Setting
from bench_core.workers.messages import RunReport, WorkOrder
from bench_core.workers.process import Worker

_OTHER_HARNESS = "shiftbench, NumPy or Numba is another version than the client's"


@dataclass(frozen=True)
class Command:
    """What all the tasks of one `bench` command have in common. `token` identifies the command."""

    token: str
    harness: str
    files: Mapping[str, bytes]  # by their path on the client
    loaded: Sequence[str]  # the paths of the files that define components
    timeout: float | None


class OpaqueTask:
    """What is sent to a Dask worker for one task: a work order, and the `Command` that it belongs
    to. This is not a dataclass, because Dask would search a dataclass for futures."""

    def __init__(self, command: Command, order: WorkOrder) -> None:
        self.command, self.order = command, order


def read_local_files() -> dict[str, bytes]:
    """Return the content of each of the user's Python files that is in use, including the modules
    that they import from their folders, to be sent to Dask workers."""
    files = (vars(module).get("__file__") for module in local_modules())
    return {file: Path(file).read_bytes() for file in files if file and Path(file).is_file()}


class _Workspace:
    """A temporary copy of one command's local files, and a worker process that uses them."""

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

    def with_local_paths(self, setting: Setting) -> Setting:
        """Return a component's `Setting` with the client's paths replaced by those of the copies in
        this worker's temporary folder."""
        setting = replace(
            setting, inner={k: self.with_local_paths(v) for k, v in setting.inner.items()}
        )
        if setting.address.origin != "file":
            return replace(setting, modules=str(self._local(setting.folder)))
        address = replace(setting.address, place=str(self._local(setting.address.place)))
        return replace(setting, address=address)

    def differences(self, settings: Sequence[Setting]) -> list[str]:
        new = [
            self.with_local_paths(setting)
            for setting in settings
            if setting.address not in self._compared
        ]
        if not (found := self.worker.differences(new) if new else []):
            self._compared |= {setting.address for setting in settings}
        return found

    def with_client_paths(self, report: RunReport) -> RunReport:
        """Return a run's report with the paths of the files that it read translated back from this
        worker's temporary folder to the client's."""
        digests = {k.replace(str(self._root), "", 1): v for k, v in report.inputs.digests.items()}
        return report._replace(inputs=replace(report.inputs, digests=digests))

    def close(self) -> None:
        self.worker.close()
        self._folder.cleanup()

    def _local(self, path: str) -> Path:
        return Path(self._root, *Path(os.path.normpath(path)).parts[1:])


_workspaces: dict[int, _Workspace] = {}  # by thread


def execute(task: OpaqueTask, data: Data | None) -> list[RunReport] | tuple[str, str]:
    """On a Dask worker, run a work order and return the reports of its runs.

    A worker that joined late may have other code than the client. It then runs nothing, and returns
    its address and a description of the difference.
    """
    from distributed import get_worker

    command, order = task.command, task.order
    if command.harness != harness_digest():
        return get_worker().address, _OTHER_HARNESS
    workspace = _workspaces.get(threading.get_ident())
    if workspace is None or workspace.token != command.token:  # a new command may have new source
        if workspace:
            workspace.close()
        workspace = _workspaces[threading.get_ident()] = _Workspace(command)
    if problems := workspace.differences([each for job in order.jobs for each in job.all_settings]):
        return get_worker().address, problems[0]
    if data is not None:
        workspace.data[order.jobs[0].data] = data
    jobs = []
    for job in order.jobs:
        agent, environment, *metrics = map(workspace.with_local_paths, job.settings)
        jobs.append(replace(job, agent=agent, environment=environment, metrics=tuple(metrics)))
    answers = workspace.worker.execute(replace(order, jobs=tuple(jobs)))
    return [workspace.with_client_paths(report) for reports in answers for report in reports]


async def compare(command: Command, settings: Sequence[Setting]) -> list[str]:
    """Return how this worker's code differs from the client's."""

    def differences() -> list[str]:
        with closing(_Workspace(command)) as workspace:
            return workspace.differences(settings)

    if command.harness != harness_digest():
        return [_OTHER_HARNESS]
    return await asyncio.to_thread(differences)


def stop_workers(token: str) -> None:
    """On a Dask worker, stop the processes that were started for the `bench` command that `token`
    identifies."""
    for thread, workspace in list(_workspaces.items()):
        if workspace.token == token:
            _workspaces.pop(thread).worker.stop()
