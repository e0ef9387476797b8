"""Works out a suite's jobs, and what cannot run, before anything runs."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

from bench_core.compiler.decorators import runs_compiled
from bench_core.components.component import Component
from bench_core.components.isolation import Isolation
from bench_core.contracts.environment import Environment, reacts, replays_log
from bench_core.contracts.task import Task
from bench_core.data.store import Store, Unavailable
from bench_core.errors import ContractError, InputError, summarise
from bench_core.plan.agent_compatibility import misfit
from bench_core.plan.building import beside, build_environment, setting_of
from bench_core.plan.delays_and_masks import KeyDoesNotFit
from bench_core.plan.environment_data import data_digest, data_of, path_arguments, prepare_arguments
from bench_core.plan.environment_views import View, same_rewards, split, viewed
from bench_core.plan.jobs import Job, JobRuns, Place, Run, Setting
from bench_core.plan.logging_policy import with_logging_policy
from bench_core.plan.model import Plan, Point, Skip
from bench_core.plan.seeds import environment_rng, seed_of
from bench_core.plan.user_groups import group_names
from bench_core.suite.entries import checked_label
from bench_core.suite.feedback_keys import split_feedback
from bench_core.suite.model import AgentRow, EnvironmentEntry, Suite, Values, points_of


class Planner:
    """Makes the plans of one suite. It builds each environment only once, however many plans tuning
    asks for."""

    def __init__(self, suite: Suite, store: Store) -> None:
        self._store, self._digests = store, dict[object, str]()
        self._has_oracles = any(row.component.declared("told") for row in suite.agents)
        self._plan = plan = Plan(suite, [[] for _ in suite.environments])
        self._trial_points: list[list[Point]] = [[] for _ in suite.environments]
        # Environments without a data set come first, so that no mistake waits for a download.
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
        logs = [e.label for index, e in enumerate(suite.environments) if plan.is_log(index)]
        self.suite = plan.suite = with_logging_policy(suite, logs)

    def plan(self, agents: Sequence[AgentRow], *, tuning: bool = False) -> Plan:
        """Return a plan with a job for each of `agents` on each environment and grid point of the
        suite. With `tuning`, the jobs use the seeds and the rows of data that are set aside for
        tuning."""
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
        """Keep tuning trials off the scored rows when a suite plays one recorded stream at several
        lengths.

        Tuning uses the first fifth of a stream, but the first fifth of a long version would be
        scored in a short version. So all the grid points that share a tuned setting are tuned on
        the shortest of their first fifths.
        """
        suite, trials = self._plan.suite, self._trial_points
        by_track = suite.tuning is not None and suite.tuning.scope == "track"
        streams = defaultdict[object, list[tuple[int, int, range]]](list)
        for index, entry in enumerate(suite.environments):
            for spot, point in enumerate(trials[index]):
                if rows := point.setting.view.rows:
                    scope = entry.track if by_track else index
                    files = path_arguments(entry.component, point.setting)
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
        """Return an environment at one point of its parameter grid in two forms: the one that
        tuning plays, and the one that is scored. A recorded stream is split between the two at the
        row `cut`."""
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
        return Point(
            values=values,
            setting=setting,
            data=digest,
            task=seen.task,
            groups=group_names(seen),
            facts=facts,
            gives_means=bool(seen.gives_means),
            gives_estimates=replays_log(whole) or self._gives_estimates(whole),
            reacts=reacts(seen),
            replays=replays,
            about=str(seen.about),
            caption=whole.caption if isinstance(whole.caption, str) else "",
            caution=whole.caution if isinstance(whole.caution, str) else "",
            policy_arguments=_as_json(whole, "policy_arguments"),
            log_facts=_as_json(whole, "log_facts"),
        )

    def _gives_estimates(self, environment: Environment) -> bool:
        """Look at the first block, but only if one of the suite's metrics needs to know."""
        if any(metric.cls.uses_estimates for metric in self._plan.suite.metrics):
            with suppress(Exception):  # the runs report a faulty environment
                return next(iter(environment.blocks(1))).estimates is not None
        return False

    def _add_jobs(self, plan: Plan, index: int) -> None:
        """Add a job for each agent and grid point of one environment, or a skip with its reason."""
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
                # Sharing draws saves little for an interpreted agent, which is slow anyway. An
                # oracle plays alone because its facts may be the environment's own arrays.
                alone = point.reacts or suite.agents[number].component.declared("told")
                job = Job(
                    place=Place(index, number, spot),
                    environment=point.setting,
                    agent=agent,
                    metrics=metrics,
                    data=point.data,
                    task=point.task,
                    groups=point.groups,
                    compiled=compiled,
                    shares_draws=compiled and not alone,
                )
                plan.batches.append(JobRuns(job, runs))

    def _setting(self, component: Component, values: Values, folder: str) -> Setting:
        return setting_of(component, values, folder, self._plan.components)

    def _data(self, component: Component, setting: Setting) -> str:
        """Load the environment's data into the plan, once, and return its digest; or an empty
        string if it has no data."""
        cls = component.cls
        if not (cls.dataset or cls.prepare):
            return ""
        key = (cls.dataset, cls.prepare, repr(prepare_arguments(component, setting)))
        if key not in self._digests:
            data = data_of(component, setting, self._store)
            self._digests[key] = data_digest(data)
            self._plan.data.setdefault(self._digests[key], data)
        return self._digests[key]


def _as_json(environment: Environment, attribute: str) -> Values:
    """Return a copy of an environment's attribute in JSON form, as the results' manifest stores
    it."""
    try:
        return dict(json.loads(json.dumps(dict(getattr(environment, attribute)))))
    except (TypeError, ValueError) as error:
        raise ContractError(f"{attribute} must be a dict that JSON can hold: {error}") from None


@contextmanager
def refusals(environment: Component, where: str) -> Iterator[None]:
    """Within this context, turn an error from building the environment into an `InputError` whose
    message starts with `where`."""
    try:
        with environment.neighbours():
            yield
    except Unavailable:
        raise
    except (Exception, SystemExit) as error:
        expected = type(error) is ValueError and environment.address.origin == "plugin"
        expected = expected or isinstance(error, KeyDoesNotFit)
        text = " ".join(str(error).split()) if expected else summarise(error)
        if not text.endswith((".", "?")):
            text += "."
        raise InputError(f"{where}: {text}") from None
