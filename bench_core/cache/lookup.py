"""Which of a plan's runs the cache has, and still holds good."""

from collections.abc import Iterable, Mapping
from functools import cache, partial

from bench_core.cache.inputs import current
from bench_core.cache.named_files import lists_its_inputs, path_parameters
from bench_core.cache.purity import impurity
from bench_core.cache.store import Entry, ResultCache
from bench_core.listener import Listener
from bench_core.plan.building import Finder
from bench_core.plan.jobs import Batch, Job, Run, Setting
from bench_core.plan.keys import Keys, run_key, whereabouts
from bench_core.play.outcome import Outcome

_PLACE = "place"  # among a cached run's inputs, if it read any path


class Lookup:
    """`variables` are the environment variables that a fresh run would find."""

    def __init__(self, find: Finder, variables: Mapping[str, str], listener: Listener) -> None:
        self._key = cache(Keys(find).of_job)
        self._current = cache(partial(current, variables=variables))
        self._whereabouts = cache(whereabouts)
        self._find, self._impurity = find, cache(impurity)
        self._obstacles: dict[int, str] = {}  # by the identity of a setting
        self.store = ResultCache(listener)

    def obstacles(self, job: Job) -> dict[str, str]:
        """The job's components that may depend on something unrecorded, with what each uses."""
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

    def recall(self, batch: Batch) -> dict[int, Outcome]:
        """By repeat."""
        job = batch.job
        repeats = {run_key(self._key(job), run.seed): run.repeat for run in batch.runs}
        return {
            repeats[key]: outcome
            for key, (outcome, inputs) in self.store.read(list(repeats)).items()
            if all(
                digest == (self._whereabouts(job) if what == _PLACE else self._current(what))
                for what, digest in inputs.items()
            )
        }

    def keep(self, finished: Iterable[tuple[Job, Run, Entry]]) -> None:
        entries = []
        for job, run, (outcome, inputs) in finished:
            if not all(what.startswith("variable ") for what in inputs):
                inputs = inputs | {_PLACE: self._whereabouts(job)}
            entries.append((run_key(self._key(job), run.seed), (outcome, inputs)))
        if entries:
            self.store.write(entries)
