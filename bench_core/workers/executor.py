"""Carries out orders inside a worker process, and notes what each run reads and changes."""

import linecache
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from types import ModuleType

from bench_core.cache.auditing import Auditor
from bench_core.cache.inputs import Inputs
from bench_core.cache.named_files import (
    declared_inputs,
    files_named,
    lists_its_inputs,
    path_parameters,
)
from bench_core.cache.purity import impurity_of_modules
from bench_core.compiler.code_lock import met_stale_lock
from bench_core.components.component import from_address
from bench_core.components.isolation import Isolation
from bench_core.components.local_files import load_file, local_modules, new_source, unload
from bench_core.contracts.arrays import Integers
from bench_core.errors import InputError, summarise
from bench_core.fingerprint.libraries import is_users
from bench_core.plan.building import beside
from bench_core.plan.jobs import Data, Job, Place, Run, Setting
from bench_core.play.outcome import Fault, Outcome
from bench_core.play.runs import Runner
from bench_core.workers.messages import RunReport, WorkOrder
from bench_core.workers.run_timer import RunTimer

_find = cache(from_address)
_UNSTABLE = (
    "uses a global that differs from one process to the next, such as an unseeded generator or "
    "the time"
)


_LONER_SHARE = 1 / 32  # of the timeout. A whole group must end within it, so slower runs go alone


class Executor:
    def __init__(self, position: Integers, clock: RunTimer) -> None:
        self._position, self._clock, self._auditor = position, clock, Auditor()
        self._lasting = partial(self._auditor.recording, self._auditor.lasting)
        self.isolation = Isolation(lasting=self._lasting)
        self._inputs: dict[Place, Inputs] = {}
        self._impurities: dict[str, str] = {}  # by the digest of an environment's data
        self._runner = Runner(
            _find,
            position,
            self.isolation,
            clock,
            lambda job: self._auditor.recording(self._inputs[job.place]),
        )

    def load(self, paths: Sequence[str]) -> None:
        """All the suite's files, so that what one registers is there whichever run comes first."""
        for path in paths:
            with suppress(Exception, SystemExit), self._lasting():  # its own runs will say why
                load_file(Path(path))

    def difference(self, setting: Setting) -> str:
        with self._lasting():
            return _difference(setting)

    def do(self, order: WorkOrder, data: Data | None) -> Iterator[list[RunReport]]:
        """The reports of each run. It stops after a failure, or with none from a group."""
        for job in order.jobs:
            for stage, setting in enumerate(job.settings):
                self._position[:] = -1, stage
                if text := next(filter(None, map(self.difference, setting.tree)), ""):
                    report = RunReport(job.place, order.runs[0].repeat, Fault(text, stage, -1))
                    yield [report] * (len(order.jobs) == 1)
                    return
        self.isolation.cover(local_modules())
        for run in order.runs:
            yield (reports := self._reports(order.jobs, run, data))
            if not reports or isinstance(reports[0].result, Fault):
                return

    def _reports(self, jobs: Sequence[Job], run: Run, data: Data | None) -> list[RunReport]:
        runner, clock, limit = self._runner, self._clock, self._clock.timeout or float("inf")
        with self._noting(jobs) as imported:
            with clock.running():
                results: Sequence[Outcome | Fault] = (
                    [runner.alone(jobs[0], run, data)]
                    if len(jobs) == 1
                    else runner.together(jobs, run, data) or []
                )
            for job, result in zip(jobs, results):
                if not (run.repeat or isinstance(result, Fault)):
                    with clock.running():
                        result |= runner.doubts(job, run, data, min(2, limit / 10))
        if imported and len(jobs) > 1:  # they may have shared that module's state
            return []
        restored, reports = self.isolation.take_restored(), []
        for job, result in zip(jobs, results):
            seconds, inputs = runner.seconds.get(job.place, 0), self._inputs[job.place]
            amiss = imported or runner.left_traces or isinstance(result, Fault)
            fits_in = len(jobs) > 1 or not (amiss or seconds > _LONER_SHARE * limit)
            report = RunReport(job.place, run.repeat, result, seconds, inputs, restored, fits_in)
            reports.append(report._replace(met_stale_lock=met_stale_lock.is_set()))
        return reports

    @contextmanager
    def _noting(self, jobs: Sequence[Job]) -> Iterator[dict[str, ModuleType]]:
        """Afterwards, each job's inputs are complete, and the dict has the source they imported."""
        shared, auditor = Inputs(), self._auditor
        self._inputs = {job.place: Inputs() for job in jobs}
        auditor.begin()
        for job in jobs:  # before the run, so that an edit during it is seen as one
            for setting in _users_settings(job):
                named = declared_inputs(_find(setting.address), setting)
                auditor.presume(self._inputs[job.place], named)
        with auditor.recording(shared), new_source() as imported:
            yield imported
        wraps_gymnasium = _find(jobs[0].environment.address).name == "gymnasium"
        if wraps_gymnasium and (use := self._gymnasium_impurity(jobs[0], imported)):
            shared.unknown = f"uses {use}, and so may depend on something that is not recorded"
        # The next run imports them afresh, unless there is machine code, which loads only once.
        files = [file for module in imported.values() if (file := vars(module).get("__file__"))]
        if all(file.endswith(".py") for file in files):
            auditor.presume(shared, (f"file {file}" for file in files))
            unload(imported)
        else:
            auditor.presume(auditor.lasting, (f"file {file}" for file in files))
            self.isolation.cover(imported.values())
        for job in jobs:
            inputs = self._inputs[job.place]
            inputs.add(shared)
            own = [(_find(setting.address), setting) for setting in _users_settings(job)]
            listing = any(lists_its_inputs(component) for component, _ in own)
            if listing and not wraps_gymnasium:
                inputs.unknown = ""  # its author has answered for processes and the network
            if listing or wraps_gymnasium or any(path_parameters(*each) for each in own):
                inputs.digests |= auditor.lasting.digests
                for each in own:
                    auditor.presume(inputs, files_named(*each))
            for component, setting in own:
                # Equal files and another digest: no key can hold.
                if component.fingerprint.digest != setting.fingerprint.digest:
                    inputs.unknown = _UNSTABLE

    def _gymnasium_impurity(self, job: Job, imported: dict[str, ModuleType]) -> str:
        """Gymnasium finds a user's code by name, so any of their modules that uses it counts."""
        if job.data not in self._impurities:
            with beside(_find(job.environment.address), job.environment):
                loaded = [*local_modules(), *imported.values(), *list(sys.modules.values())]
                self._impurities[job.data] = impurity_of_modules(filter(_uses_gymnasium, loaded))
        return self._impurities[job.data]


def _uses_gymnasium(module: ModuleType) -> bool:
    if not (isinstance(module, ModuleType) and is_users(module.__name__)):
        return False
    return any(
        "gymnasium" in line for line in linecache.getlines(vars(module).get("__file__") or "")
    )


def _users_settings(job: Job) -> list[Setting]:
    return [setting for setting in job.all_settings if not _find(setting.address).bundled]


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
