"""Gets the outcome of each run in a plan, from the cache or by running it."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

from bench_core import limits
from bench_core.cache.lookup import Lookup
from bench_core.cache.trimming import size_limit, trim
from bench_core.compiler.compile_mutex import met_stale_lock
from bench_core.compiler.decorators import runs_compiled
from bench_core.errors import InputError
from bench_core.plan.jobs import Job, JobRuns, Place
from bench_core.plan.model import Plan
from bench_core.play.outcome import Fault, Outcome
from bench_core.progress_listener import Listener
from bench_core.workers.backlog import Backlog
from bench_core.workers.cores import cores
from bench_core.workers.in_process import in_this_process
from bench_core.workers.messages import Execution, Progress, RunReport
from bench_core.workers.pool import in_workers
from bench_core.workers.process import child_environment
from bench_core.workers.time_left import TimeEstimate, TimeLeft, format_duration

_SLOW_SECONDS = 30  # an interpreted agent that needs longer gets a hint to compile it
_SHOW_SECONDS = 0.25  # between updates of the progress bar
_SHOW_SHARE = 0.02  # the largest share of the time that estimating the time left may take

# The notes that each command has shown. A command that tunes has several dispatchers, and they
# must not repeat each other.
_SAID: WeakKeyDictionary[Listener, set[object]] = WeakKeyDictionary()


@dataclass(frozen=True, kw_only=True)
class Options:
    """How and where runs are executed."""

    jobs: int | None = None
    cache: bool = True
    timeout: float | None = None
    scheduler: str | None = None
    debug: bool = False

    def __post_init__(self) -> None:
        for name, value in (("jobs", self.jobs), ("timeout", self.timeout)):
            if value is not None and not value > 0:
                raise InputError(f"{name}: must be above 0, not {value}.")
        limits.setting("BENCH_AGENT_GB", limits.AGENT_GB)  # fails early if the variable is invalid
        size_limit()


@dataclass
class Outcomes:
    """The results of executing a plan: the outcome of each run, keyed by its job's `Place` and its
    repeat, the failures, and the counts of runs."""

    outcomes: dict[Place, dict[int, Outcome]] = field(default_factory=lambda: defaultdict(dict))
    faults: list[tuple[Job, int, Fault]] = field(default_factory=list)  # with the repeat
    computed: int = 0
    cached: int = 0


class Dispatcher:
    """Gets the outcomes of a plan's runs. The constructor takes what it can from the cache, and
    leaves the other runs in `wanted` for `execute` to compute."""

    def __init__(self, plan: Plan, options: Options, listener: Listener) -> None:
        self._plan, self._options, self._listener = plan, options, listener
        self._batches = {batch.job.place: batch for batch in plan.batches}
        self._said = _SAID.setdefault(listener.outermost, set())
        self._lookup = Lookup(plan.components.__getitem__, child_environment(), listener)
        self._caching = options.cache and not options.debug
        self.finished = Outcomes()
        with closing(self._lookup.store):
            self.wanted = [
                left for batch in plan.batches if (left := self._take_from_cache(batch)).runs
            ]

    def execute(self) -> Outcomes:
        """Compute the missing runs, cache them, and return all the results."""
        slots = 1 if self._options.debug else self._options.jobs or cores()
        time_left, due = TimeLeft(self.wanted, slots), 0.0
        total = sum(len(batch.runs) for batch in self.wanted)
        try:
            for execution in self._executions(slots):
                with closing(execution):
                    for progress in execution:
                        self._take(progress, time_left)
                        if (now := time.monotonic()) > due:
                            self._show(time_left.estimate(), total)
                            due = now + max(_SHOW_SECONDS, (time.monotonic() - now) / _SHOW_SHARE)
        finally:
            self._listener.end_progress()
            met_stale_lock.clear()
            with closing(self._lookup.store) as store:
                trim(store)
        self.finished.faults.sort(key=lambda item: (item[0].place, item[1]))
        return self.finished

    def _take_from_cache(self, batch: JobRuns) -> JobRuns:
        """Collect the cached outcomes of one job's runs, and return a batch of the runs that must
        still be computed."""
        found = self._lookup.recall(batch) if self._is_cacheable(batch.job) else {}
        self.finished.outcomes[batch.job.place] = found
        self.finished.cached += len(found)
        return replace(batch, runs=tuple(run for run in batch.runs if run.repeat not in found))

    def _is_cacheable(self, job: Job) -> bool:
        if not self._caching or _defined_in_memory(job):
            return False
        obstacles = self._lookup.obstacles(job)
        for name, use in obstacles.items():
            self._say_once(
                ("uncached", name),
                f"{name} is not cached: it uses {use}, which may read something that is not "
                "recorded. To cache it, list what it reads in its class, as "
                'cache_inputs = ("weights.npy", "$MODE"), or () for nothing.',
            )
        return not obstacles

    def _executions(self, slots: int) -> Iterator[Execution]:
        """Yield the generators that compute the missing runs: first one for the runs that workers
        can do, and then one for the runs that must stay in this process."""
        plan, options = self._plan, self._options
        local: list[JobRuns] = []
        remote: list[JobRuns] = []
        for batch in self.wanted:
            if options.debug or _defined_in_memory(batch.job):
                local.append(batch)
            else:
                remote.append(batch)
        if remote and options.scheduler:
            from bench_core.workers.dask_client import on_cluster

            yield on_cluster(options.scheduler, remote, plan, options.timeout, self._listener)
        elif remote:
            yield in_workers(Backlog(remote, slots), plan.data, plan.files, slots, options.timeout)
        for name in dict.fromkeys(
            name for batch in local for name in _defined_in_memory(batch.job)
        ):
            self._listener.note(
                f"{name} has no file that a worker could load, so it runs in this process: "
                "on one core, uncached, and with no timeout."
            )
        if local:
            yield in_this_process(
                local, plan.data, plan.components.__getitem__, raising=options.debug
            )

    def _take(self, progress: Progress, time_left: TimeLeft) -> None:
        """Record and cache the runs that have just finished."""
        storable = []
        for report in progress.reports:
            batch = self._batches[report.place]
            if report.met_stale_lock or met_stale_lock.is_set():
                self._lookup.store.warn_of_lock()
            if isinstance(report.result, Fault):
                self.finished.faults.append((batch.job, report.repeat, report.result))
                time_left.failed(batch.job)
                continue
            self.finished.outcomes[report.place][report.repeat] = report.result
            self.finished.computed += 1
            time_left.finished(batch.job, report.seconds)
            for name in report.restored:
                self._say_once(
                    ("restored", name),
                    f"A run changes {name}, which would outlive it. Each run starts from it as "
                    "it was defined.",
                )
            if self._is_cacheable(batch.job) and self._can_keep(report):
                entry = (report.result, report.inputs.digests)
                storable.append((batch.job, batch.runs[report.repeat], entry))
        self._lookup.keep(storable)
        time_left.note_underway(progress.underway)

    def _can_keep(self, report: RunReport) -> bool:
        """Whether a run's inputs are known, so that it may be cached. If not, tell the user."""
        if reason := report.inputs.unknown:
            suite, place = self._plan.suite, report.place
            labels = suite.agents[place.agent].label, suite.environments[place.environment].label
            self._say_once(
                ("uncached", reason),
                "Runs such as {} on {} are not cached, since their code ".format(*labels)
                + f"{reason}.",
            )
        return not reason

    def _show(self, estimate: TimeEstimate, total: int) -> None:
        """Update the progress bar, and point out any interpreted agent that will take long."""
        done = self.finished.computed + len(self.finished.faults)
        left = f"{format_duration(estimate.seconds)} left"
        if not (estimate.agents or done):
            left = "starting"
        elif not estimate.complete:
            left = f"at least {left}"
        detail = f"{done:,}/{total:,}, {left}"
        self._listener.progress("Running", estimate.share, detail)
        for index, (rate, seconds) in estimate.agents.items():
            row = self._plan.suite.agents[index]
            if seconds > _SLOW_SECONDS and not (
                self._options.debug or all(runs_compiled(each.cls) for each in row.components)
            ):
                self._say_once(
                    ("slow", index),
                    f"{row.label} is plain Python: at {rate * 1e6:,.1f} µs a decision, it needs "
                    f"about {format_duration(seconds)}. To wait less, put @compiled on it, lower "
                    "--repeats, or pick environments with --only.",
                )

    def _say_once(self, topic: object, text: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            self._listener.note(text)


def _defined_in_memory(job: Job) -> list[str]:
    """Return the names of the job's classes that no worker could import, as in a notebook."""
    addresses = (setting.address for setting in job.all_settings)
    return [address.name.rpartition(".")[2] for address in addresses if address.origin == "memory"]
