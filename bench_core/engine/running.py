"""Builds the components of one run, plays it, and explains it if it fails."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.random import Generator

from bench_core.components.component import Address, Component
from bench_core.components.parameters import leading_arguments, parameters_of
from bench_core.contracts.arrays import Integers
from bench_core.contracts.compiled import runs_compiled
from bench_core.contracts.environment import Environment
from bench_core.engine.playing import play_through
from bench_core.engine.position import AGENT, DECISION, ENVIRONMENT, FIRST_METRIC, STAGE
from bench_core.engine.scoring import Groups, group_names, probes_of
from bench_core.engine.seeds import seed_globals, streams
from bench_core.engine.work import Data, Fault, Job, Outcome, Run, Setting
from bench_core.errors import ContractError, summarise

Finder = Callable[[Address], Component]


def build(component: Component, setting: Setting, *leading: Any, **told: Any) -> Any:
    arguments = parameters_of(component).arguments(setting.values, setting.folder)
    return component.cls(*leading, **arguments, **told)


def build_environment(
    component: Component, setting: Setting, rng: Generator, data: Data | None
) -> Environment:
    leading = (rng, _read_only(data or {}))[: len(leading_arguments(component))]
    environment: Environment = build(component, setting, *leading)
    return environment


def perform(
    job: Job, run: Run, find: Finder, data: Data | None, position: Integers, handover: int = -1
) -> Outcome:
    agent, environment = find(job.agent.address), find(job.environment.address)
    with environment.neighbours(), agent.neighbours():
        seed_globals(run.seed)
        return _perform(job, run, find, data, position, handover)


def attempt(
    job: Job, run: Run, find: Finder, data: Data | None, position: Integers
) -> Outcome | Fault:
    try:
        return perform(job, run, find, data, position)
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        fault = Fault(_explained(error), int(position[STAGE]), int(position[DECISION]))
        lineless = not isinstance(error, ContractError) and fault.stage == AGENT
    if lineless and fault.decision >= 0 and runs_compiled(find(job.agent.address).cls):
        try:
            with suppress(ContractError):
                perform(job, run, find, data, position, fault.decision)
        except Exception as error:
            if position[DECISION] == fault.decision:
                return Fault(_explained(error), fault.stage, fault.decision)
    return fault


def _perform(
    job: Job, run: Run, find: Finder, data: Data | None, position: Integers, handover: int
) -> Outcome:
    world, own = streams(run.seed)
    position[:] = -1, ENVIRONMENT
    environment = build_environment(find(job.environment.address), job.environment, world, data)
    if (environment.task, group_names(environment)) != (job.task, job.groups):
        raise ContractError("its task and its groups must not depend on rng")
    component = find(job.agent.address)
    told, names = component.declared("told"), component.declared("watched")
    facts = environment.facts() if told else {}

    metrics = []
    for index, setting in enumerate(job.metrics):
        position[STAGE] = FIRST_METRIC + index
        metrics.append(build(find(setting.address), setting, job.task))
    position[STAGE] = AGENT
    agent = build(component, job.agent, job.task, own, **{name: facts[name] for name in told})
    played = play_through(
        environment, agent, metrics, position, watching=len(names), handover=handover
    )

    groups, outcome = Groups(environment, played.steps), Outcome()
    for index, setting in enumerate(job.metrics):
        position[STAGE] = FIRST_METRIC + index
        outcome |= groups.score(find(setting.address).name, metrics[index])
    for name, values in zip(names, () if played.watched is None else played.watched):
        outcome[f"watch/{name}"] = groups.mean(values).astype(np.float32)
    if run.repeat == 0:
        position[STAGE] = ENVIRONMENT
        outcome |= probes_of("environment", environment)
        position[STAGE] = AGENT
        outcome |= probes_of("agent", agent)
    return outcome


def _explained(error: BaseException) -> str:
    text = summarise(error)
    if isinstance(error, ValueError) and "read-only" in str(error):
        text += ". What the loop hands over is read-only: change a copy"
    return text


def _read_only(data: Data) -> Data:
    views = {name: array.view() for name, array in data.items()}
    for view in views.values():
        view.flags.writeable = False
    return views
