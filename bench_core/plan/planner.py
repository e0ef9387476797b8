"""Works out a suite's jobs, and what cannot run, before anything runs."""

import hashlib
import inspect
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from bench_core.compiler.decorators import runs_compiled
from bench_core.components.component import Address, Component, find
from bench_core.components.isolation import Isolation
from bench_core.components.parameters import parameters_of
from bench_core.components.registry import registry
from bench_core.contracts.environment import Environment, reacts
from bench_core.contracts.feedback import names_argument
from bench_core.contracts.task import Task
from bench_core.data.parsed import prepared
from bench_core.data.store import Store, Unavailable
from bench_core.errors import ContractError, InputError, summarise
from bench_core.listener import Listener
from bench_core.plan.building import beside, build_environment, setting_of
from bench_core.plan.feedback import KeyDoesNotFit
from bench_core.plan.fitting import misfit
from bench_core.plan.groups import group_names
from bench_core.plan.jobs import Batch, Data, Job, Place, Run, Setting
from bench_core.plan.seeds import environment_rng, seed_of
from bench_core.plan.views import View, same_rewards, split, viewed
from bench_core.suite.entries import checked_label
from bench_core.suite.feedback import split_feedback
from bench_core.suite.loading import REWARD, SCORED
from bench_core.suite.model import AgentRow, EnvironmentEntry, Suite, Values, points_of


@dataclass(frozen=True)
class Point:
    """An environment at one point of its grid."""

    values: Values
    setting: Setting
    data: str
    task: Task
    groups: tuple[str, ...]
    facts: frozenset[str]
    gives_means: bool
    reacts: bool
    replays: bool  # the same rows under every seed
    about: str
    caption: str
    caution: str


@dataclass(frozen=True)
class Skip:
    environment: int
    agent: int | None  # None: the environment's data is missing
    reason: str


@dataclass
class Plan:
    suite: Suite
    points: list[list[Point]] = field(default_factory=list)  # of each environment
    batches: list[Batch] = field(default_factory=list)  # one for each job, with all its runs
    skips: list[Skip] = field(default_factory=list)
    data: dict[str, Data] = field(default_factory=dict)  # by digest
    components: dict[Address, Component] = field(default_factory=dict)
    tuning: bool = False  # its runs are trials

    @property
    def files(self) -> list[str]:
        """The local files that components come from."""
        entries = (*self.suite.environments, *self.suite.agents)
        addresses = [c.address for c in (*self.suite.metrics, *(e.component for e in entries))]
        addresses += self.components
        return list(dict.fromkeys(each.place for each in addresses if each.origin == "file"))

    @property
    def cautions(self) -> list[str]:
        pairs = zip(self.suite.environments, self.points)
        found = (f"{e.label}: {p.caution}" for e, points in pairs for p in points if p.caution)
        return list(dict.fromkeys([*self.suite.warnings, *found]))

    def _fits(self, metric: Component, environment: int) -> bool:
        """A metric must opt in to changing actions."""
        changing = any(point.task.changing_actions for point in self.points[environment])
        return not changing or names_argument(metric.cls.update, "available")

    def captions_of(self, environment: int) -> list[str]:
        """What its figures mean, and why a metric has none."""
        captions = list(dict.fromkeys(p.caption for p in self.points[environment] if p.caption))
        for metric in (m for m in self.suite.metrics if not self._fits(m, environment)):
            line = "def update(self, block, actions, available)"
            reason = f"does not take changing actions. For that, write {line}"
            if metric.bundled:
                reason = "has no meaning where the available actions change"
            captions.append(f"{metric.name} is skipped: it {reason}.")
        return captions

    def metrics_of(self, environment: int) -> list[Component]:
        """The first one ranks the agents.

        Without means there is no regret. If nothing else is left, any installed metric does.
        Where the environment reacts, regret is measured along each agent's own path and cannot
        compare agents, so the reward ranks them. Tuning needs only the metric by which it chooses.
        """
        suite, points = self.suite, self.points[environment]
        metrics = [metric for metric in suite.metrics if self._fits(metric, environment)]
        reacting = any(point.reacts for point in points)
        if not all(point.gives_means for point in points):
            installed = (find("metric", name, Path()) for name in registry().offers["metric"])
            installed = (metric for metric in installed if self._fits(metric, environment))
            metrics = _without_means(metrics) or _without_means(installed)
        elif reacting and metrics[0].bundled:
            metrics = [find("metric", REWARD, Path()), *(m for m in metrics if m.name != REWARD)]
        if not (self.tuning and suite.tuning):
            return metrics
        scored = suite.environments[environment].track or suite.tuning.scope == "track"
        if scored and not reacting:
            return [next((metric for metric in metrics if metric.name == SCORED), metrics[0])]
        return metrics[:1]


def _without_means(metrics: Iterable[Component]) -> list[Component]:
    return [metric for metric in metrics if not metric.cls.uses_means]


class Planner:
    """Builds each environment once, for any number of plans."""

    def __init__(self, suite: Suite, store: Store) -> None:
        """Environments without a data set come first, so that no mistake waits for a download."""
        self._store, self._digests = store, dict[object, str]()
        self._has_oracles = any(row.component.declared("told") for row in suite.agents)
        self._plan = plan = Plan(suite, [[] for _ in suite.environments])
        self._trial_points: list[list[Point]] = [[] for _ in suite.environments]
        for index, entry in sorted(
            enumerate(suite.environments), key=lambda item: bool(item[1].component.cls.dataset)
        ):
            try:
                pairs = [self._points(entry, values) for values in points_of(entry.grid)]
            except Unavailable as error:
                plan.skips.append(Skip(index, None, str(error)))
            else:
                self._trial_points[index], plan.points[index] = map(list, zip(*pairs))
        self._shorten_trials()

    def plan(self, agents: Sequence[AgentRow], *, tuning: bool = False) -> Plan:
        plan = replace(
            self._plan,
            suite=replace(self._plan.suite, agents=tuple(agents)),
            points=self._trial_points if tuning else self._plan.points,
            batches=[],
            skips=list(self._plan.skips),
            tuning=tuning,
        )
        for index, points in enumerate(plan.points):
            if points:
                self._add_jobs(plan, index)
        return plan

    def _shorten_trials(self) -> None:
        """Points that get one setting may replay one stream to different lengths. The first fifth
        of a long one is then scored in a short one, so all are tuned on the shortest fifth."""
        suite, trials = self._plan.suite, self._trial_points
        by_track = suite.tuning is not None and suite.tuning.scope == "track"
        streams = defaultdict[object, list[tuple[int, int, range]]](list)
        for index, entry in enumerate(suite.environments):
            for spot, point in enumerate(trials[index]):
                if rows := point.setting.view.rows:
                    scope = entry.track if by_track else index
                    files = _files(entry.component, point.setting)
                    streams[scope, entry.component.address, files].append((index, spot, rows))
        for members in streams.values():
            shortest = min((rows for _, _, rows in members), key=len)
            for index, spot, rows in members:
                if rows != shortest:
                    entry, point = suite.environments[index], trials[index][spot]
                    trials[index][spot] = self._points(entry, point.values, len(shortest))[0]

    def _points(
        self, entry: EnvironmentEntry, values: Values, cut: int | None = None
    ) -> tuple[Point, Point]:
        """As tuning meets it, and as it is scored. A recorded stream is split at the row `cut`."""
        component = entry.component
        parameters, feedback = split_feedback(component, {**entry.parameters, **values})
        view = View(entry.shuffle, feedback=feedback)
        setting = self._setting(component, parameters, entry.folder)
        trial = replace(setting, values={**setting.values, **component.cls.while_tuning})
        with refusals(component, entry.where), beside(component, setting):
            digest = self._data(component, setting)
            build = partial(self._built, component, digest)
            with Isolation(keep_logs=True) as isolation:
                isolation.cover([] if component.bundled else [component.cls])
                environment = build(setting)
                replays = bool(digest) and not reacts(environment)
                views = view, view
                if self._plan.suite.tuning and not reacts(environment):
                    replays = replays or same_rewards(build(setting), build(setting, seed=1))
                    views = split(build(setting), view, cut) if replays else views
                pair = (replace(each, view=seen) for each, seen in zip((trial, setting), views))
                first, second = (
                    self._point(values, each, digest, environment, replays) for each in pair
                )
                isolation.restore()
        for name in second.groups:
            checked_label(name, f"{entry.where}: groups")
        return first, second

    def _built(
        self, component: Component, digest: str, setting: Setting, seed: int = 0
    ) -> Environment:
        find, data = self._plan.components.__getitem__, self._plan.data.get(digest)
        environment = build_environment(find, setting, environment_rng(seed), data)
        if not isinstance(getattr(environment, "task", None), Task):
            raise ContractError(f"{component.name} must set self.task = Task(...)")
        return environment

    def _point(
        self, values: Values, setting: Setting, digest: str, whole: Environment, replays: bool
    ) -> Point:
        seen = viewed(whole, setting.view, environment_rng(0))
        facts = frozenset(seen.facts() if self._has_oracles else ())
        means, about = bool(seen.gives_means), str(seen.about)
        return Point(
            values,
            setting,
            digest,
            seen.task,
            group_names(seen),
            facts,
            means,
            reacts(seen),
            replays,
            about,
            *(text if isinstance(text, str) else "" for text in (whole.caption, whole.caution)),
        )

    def _add_jobs(self, plan: Plan, index: int) -> None:
        suite, points = plan.suite, plan.points[index]
        entry = suite.environments[index]
        metrics = tuple(self._setting(metric, {}, "") for metric in plan.metrics_of(index))
        agents = {}
        for number, row in enumerate(suite.agents):
            if row.among is not None and entry.label not in row.among:
                continue
            setting = self._setting(row.component, row.values_on(entry), row.folder)
            wrapped = [plan.components[each.address] for each in setting.tree]
            reasons = (
                misfit(plan.components.__getitem__, setting, p.task, p.facts) for p in points
            )
            if reason := next(filter(None, reasons), None):
                plan.skips.append(Skip(index, number, reason))
            else:
                agents[number] = setting, all(runs_compiled(each.cls) for each in wrapped)
        seed: int | str = suite.seed
        repeats = suite.repeats_of(entry)
        if plan.tuning and suite.tuning:  # text, so that it is no suite's own seed
            seed, repeats = f"tuning {seed}", suite.tuning.repeats
        for spot, point in enumerate(points):
            # The feedback keys stay out of the seed, so runs with and without them are paired.
            values, _ = split_feedback(entry.component, point.values)
            runs = tuple(Run(n, seed_of(seed, entry.use, values, n)) for n in range(repeats))
            for number, (agent, compiled) in agents.items():
                # A plain agent takes far longer than its draws, and an oracle's facts may be the
                # environment's own arrays.
                alone = point.reacts or suite.agents[number].component.declared("told")
                job = Job(
                    Place(index, number, spot),
                    *(point.setting, agent, metrics, point.data, point.task, point.groups),
                    compiled=compiled,
                    shares_draws=compiled and not alone,
                )
                plan.batches.append(Batch(job, runs))

    def _setting(self, component: Component, values: Values, folder: str) -> Setting:
        return setting_of(component, values, folder, self._plan.components)

    def _data(self, component: Component, setting: Setting) -> str:
        """The digest under which the plan holds this environment's data."""
        cls = component.cls
        if not (cls.dataset or cls.prepare):
            return ""
        key = (cls.dataset, cls.prepare, repr(_preparation(component, setting)))
        if key not in self._digests:
            data = data_of(component, setting, self._store)
            self._digests[key] = _digest(data)
            self._plan.data.setdefault(self._digests[key], data)
        return self._digests[key]


@contextmanager
def refusals(environment: Component, where: str) -> Iterator[None]:
    """An environment that cannot be built is bad input."""
    try:
        with environment.neighbours():
            yield
    except Unavailable:
        raise
    except (Exception, SystemExit) as error:
        expected = type(error) is ValueError and environment.address.origin == "plugin"
        expected = expected or isinstance(error, KeyDoesNotFit)
        text = " ".join(str(error).split()) if expected else summarise(error)
        raise InputError(f"{where}: {text}{'.' * (not text.endswith(('.', '?')))}") from None


def data_of(environment: Component, setting: Setting, store: Store) -> Data:
    cls = environment.cls
    stored = store.arrays(cls.dataset) if cls.dataset else {}
    own = _prepared(environment, setting, store.listener) if cls.prepare else {}
    return {name: np.asarray(array) for name, array in {**stored, **own}.items()}


def _prepared(environment: Component, setting: Setting, listener: Listener) -> Data:
    """Only a bundled `prepare` is known to read nothing but its paths, so only that is kept."""
    prepare, arguments = environment.cls.prepare, _preparation(environment, setting)
    assert prepare
    if not environment.bundled:
        return dict(prepare(**arguments))
    reports = [listener.progress] * ("progress" in inspect.signature(prepare).parameters)
    try:
        return prepared(prepare, arguments, partial(prepare, *reports, **arguments))
    finally:
        listener.end_progress()


def _preparation(environment: Component, setting: Setting) -> Values:
    return parameters_of(environment).arguments(setting.values, setting.folder, prepares=True)


def _files(environment: Component, setting: Setting) -> tuple[Path, ...]:
    """The files that its parameters name."""
    arguments = parameters_of(environment).arguments(setting.values, setting.folder)
    values = (*arguments.values(), *_preparation(environment, setting).values())
    return tuple(value.resolve() for value in values if isinstance(value, Path))


def _digest(data: Data) -> str:
    digest = hashlib.sha256()
    for name, array in sorted(data.items()):
        if array.dtype.hasobject:
            raise ValueError(f"its data {name!r} must be an array of numbers or of text")
        digest.update(json.dumps([name, array.dtype.str, array.shape]).encode())
        digest.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return digest.hexdigest()
