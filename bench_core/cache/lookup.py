"""Finds a plan's runs in the cache, checks that their inputs are unchanged, and stores new runs."""

from collections.abc import Iterable, Mapping
from functools import cache, partial

from bench_core.cache.inputs import current_digest
from bench_core.cache.named_files import lists_its_inputs, path_parameters
from bench_core.cache.purity import impurity
from bench_core.cache.store import Entry, ResultCache
from bench_core.plan.building import Finder
from bench_core.plan.cache_keys import Keys, run_key, whereabouts
from bench_core.plan.jobs import Job, JobRuns, Run, Setting
from bench_core.play.outcome import Outcome
from bench_core.progress_listener import Listener

_PLACE = "place"  # an extra input of any run that read a path: the folders it started from


class Lookup:
    """Reads a job's runs from the cache, and stores its new runs there.

    `variables` has the environment variables that a new run would see.
    """

    def __init__(self, find: Finder, variables: Mapping[str, str], listener: Listener) -> None:
        self._key = cache(Keys(find).of_job)
        self._current_digest = cache(partial(current_digest, variables=variables))
        self._whereabouts = cache(whereabouts)
        self._find, self._impurity = find, cache(impurity)
        self._obstacles: dict[int, str] = {}  # by the id of a setting
        self.store = ResultCache(listener)

    def obstacles(self, job: Job) -> dict[str, str]:
        """Return the components that keep a job from being cached, each with the place where its
        code may read outside state, such as a file or the clock."""
        for setting in job.all_settings:
            if id(setting) not in self._obstacles:
                self._obstacles[id(setting)] = self._obstacle(setting)
        return {
            self._find(setting.address).name: obstacle
            for setting in job.all_settings
            if (obstacle := self._obstacles[id(setting)])
        }

    def _obstacle(self, setting: Setting) -> str:
        component = self._find(setting.address)
        if component.bundled or component.address.origin == "memory":
            return ""
        if lists_its_inputs(component):
            return ""
        return self._impurity(component, path_parameters(component, setting))

    def recall(self, batch: JobRuns) -> dict[int, Outcome]:
        """Return the cached outcomes of a job's runs, by repeat. A run is left out if a file or a
        variable that it read has changed since."""
        job = batch.job
        repeats = {run_key(self._key(job), run.seed): run.repeat for run in batch.runs}
        return {
            repeats[key]: outcome
            for key, (outcome, inputs) in self.store.read(list(repeats)).items()
            if all(
                digest == (self._whereabouts(job) if what == _PLACE else self._current_digest(what))
                for what, digest in inputs.items()
            )
        }

    def keep(self, finished: Iterable[tuple[Job, Run, Entry]]) -> None:
        """Store finished runs, with the digests of their inputs."""
        entries = []
        for job, run, (outcome, inputs) in finished:
            if not all(what.startswith("variable ") for what in inputs):
                inputs = inputs | {_PLACE: self._whereabouts(job)}
            entries.append((run_key(self._key(job), run.seed), (outcome, inputs)))
        if entries:
            self.store.write(entries)
