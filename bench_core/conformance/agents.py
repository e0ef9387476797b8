"""The checks that `bench check` runs on an agent."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from bench_core.compiled_mark import mark_of
from bench_core.compiler.decorators import compiled, interpreting
from bench_core.components.registry import registry
from bench_core.conformance.common_checks import Broken, Checks, Observed, compare, try_shapes
from bench_core.conformance.copying import COPIERS, USUAL_CAUSES, CopiedMidway, Copier, NotCopied
from bench_core.conformance.late_reward_checks import LateRewardChecks
from bench_core.conformance.recording import recorded
from bench_core.conformance.toy_environment import ODD_SHAPES, ORDINARY, World
from bench_core.contracts.agent import NEEDS, Agent
from bench_core.contracts.environment import Environment
from bench_core.contracts.task import Task
from bench_core.errors import summarise
from bench_core.plan.environment_views import View, viewed
from bench_core.plan.seeds import seeded_globals
from bench_core.plan.single_component import Standalone
from bench_core.play.memory_limit import bounded
from bench_core.play.scoring import probes_of
from bench_core.suite.feedback_keys import Feedback, Mortal, RandomDelay, Sleeping

_MOST_DECISIONS = 1200  # of one run, so that a check takes seconds
_SLEEPING = Sleeping(law="sleeping", chance=0.5)
_MORTAL = Mortal(law="mortal", alive=2, lifetime=100)
_NEED_THAT_EXCLUDES = {
    "no features": "context",
    "rewards from 0 to 1": "binary-rewards",
    "unbounded rewards": "bounded-rewards",
    "a context for each action": "shared-context",
}
_ADVICE = {
    shape: f'. If it is not meant for that, put "{need}" in its needs'
    for shape, need in _NEED_THAT_EXCLUDES.items()
}


class AgentChecks(Checks):
    names: tuple[str, ...] = (
        "valid-actions",
        "same-seed",
        "no-global-randomness",
        "odd-shapes",
        "valid-probes",
        "same-after-copying",
        "compiled-equals-interpreted",
    )

    def __init__(self, subject: Standalone) -> None:
        super().__init__(subject)
        # An agent that has no `learn` of its own has nothing to get wrong about late rewards.
        learns = subject.component.cls.learn is not Agent.learn
        self._takes_late = learns and not subject.missing_opt_in(True, False)
        self._takes_masks = not subject.missing_opt_in(False, True)
        self._late = LateRewardChecks(self._build, self._fitted(ORDINARY) or ORDINARY)
        if self._takes_late and not subject.component.declared("told"):
            self.names += ("answers-each-context", "learns-under-delay", "learns-when-overruled")
        if self._takes_masks:
            self.names += ("only-available-actions",)

    def observe(self, seed: int) -> Observed:
        """Play one short run with the agent, and return what happened. Under an even seed, the task
        has late rewards and changing actions, as far as the agent supports them."""
        return self._play(self._world(seed) if seed % 2 else self._harder(seed, _SLEEPING), seed)[1]

    def answers_each_context(self) -> str | None:
        return self._late.answers_each_context()

    def learns_under_delay(self) -> str | None:
        return self._late.learns_under_delay()

    def learns_when_overruled(self) -> str | None:
        return self._late.learns_when_overruled()

    def only_available_actions(self) -> None:
        for law in (_SLEEPING, replace(_SLEEPING, chance=0.05), _MORTAL):
            self._play(self._harder(0, law), 0)

    def _harder(self, seed: int, law: Sleeping | Mortal) -> Environment:
        """Return the checks' usual test environment, with late rewards and changing actions added
        as far as the agent supports them."""
        feedback = Feedback(
            delay=RandomDelay(mean=3, longest=10) if self._takes_late else 0,
            available=law if self._takes_masks else None,
        )
        return viewed(self._world(seed), View(feedback=feedback), np.random.default_rng(seed))

    def valid_actions(self) -> str | None:
        for seed in range(3):
            self.observe(seed)
        return self.subject.component.misnamed_learn()

    def odd_shapes(self) -> str | None:
        if self.subject.component.declared("told"):
            return "not tried, since an oracle only plays where it can be told"
        shapes = [name for name, task in ODD_SHAPES.items() if self._fitted(task)]

        def attempt(task: Task) -> None:
            self._play(World(self._fitted(task) or task, 0), 0)

        return try_shapes(attempt, shapes, _ADVICE)

    def valid_probes(self) -> None:
        agent, _ = self._play(self._world(0), 0)
        names = self.subject.component.declared("watched")
        if names and len(values := agent.watch(0)) != len(names):
            raise Broken(f"watched has {len(names)} names, but watch returns {len(values)} numbers")
        probes_of("agent", agent)

    def same_after_copying(self) -> str | None:
        """Check that an agent that is copied in the middle of a run goes on playing the same
        actions.

        The harness never copies an agent, so an agent that cannot be copied passes with a remark.
        """
        expected = self._play_copied(None)[1]
        try:
            compare(expected, self._play_copied(None)[1], "between two runs")
        except Broken:
            return "not tried, since two runs with one seed differ even without a copy"
        remarks: list[str] = []
        for name in COPIERS:
            try:
                self._compare_with_copy(name, expected)
            except NotCopied as error:
                remarks.append(f"{name} cannot copy it (no run needs a copy): {error}")
            except Broken:
                if not remarks:
                    raise
                # What pickle refuses, such as a lambda, deepcopy may share with the original.
                remarks.append(f"A copy that {name} makes plays differently.")
        return "\n".join(remarks) or None

    def _compare_with_copy(self, copier: str, expected: Observed) -> None:
        copy = f"a copy that {copier} made half way"
        try:
            player, found = self._play_copied(COPIERS[copier])
        except NotCopied:
            raise
        except Exception as error:
            raise Broken(f"{copy} fails: {summarise(error)}. {USUAL_CAUSES}") from error
        try:
            compare(expected, found, f"between the agent and {copy}")
        except Broken as error:
            raise Broken(f"{error}. {player.likely_cause()}") from None

    def compiled_equals_interpreted(self) -> str | None:
        if not all(mark_of(each.cls) for each in self.subject.components.values()):
            return f"it is plain Python. {self._prospect()}"
        return super().compiled_equals_interpreted()

    def _prospect(self) -> str:
        """Try to compile an agent that is not marked `@compiled`, and return a sentence that says
        whether it would compile."""
        component, world = self.subject.component, self._world(0)
        if mark_of(component.cls):
            return "It would be compiled if the agents that it wraps were."
        told = {name: world.facts()[name] for name in component.declared("told")}
        agent = self.afresh().build(world.task, np.random.default_rng(0), **told)
        try:
            agent.__class__ = compiled(type(type(agent).__name__, (type(agent),), {}))
            with interpreting(False):
                recorded(world, agent, most=50, watching=len(component.declared("watched")))
        except Exception as error:
            return f"With @compiled: {summarise(error)}"
        return "It would compile: put @compiled on it, to make it faster."

    def _fitted(self, task: Task) -> Task | None:
        """The task, changed to have the kind of context that the agent needs; or None if the agent
        cannot play it."""
        needs = [n for each in self.subject.components.values() for n in each.declared("needs")]
        task = replace(task, per_action=task.per_action or "action-contexts" in needs)
        return task if all(NEEDS[need][1](task) for need in needs) else None

    def _world(self, seed: int) -> Environment:
        """Return a small environment that the agent can play. An oracle gets an installed
        environment that provides the facts which it needs."""
        if told := set(self.subject.component.declared("told")):
            for name, offer in registry().offers["environment"].items():
                if not (offer.cls.dataset or offer.cls.prepare):  # type: ignore[attr-defined]
                    with suppress(Exception):  # not this agent's fault
                        subject = Standalone("environment", name, {}, or_example=True)
                        found = subject.environment(np.random.default_rng(seed))
                        if told <= found.facts().keys() and self._fitted(found.task) == found.task:
                            return found
            raise Broken(f"no installed environment tells {' and '.join(sorted(told))}")
        if (task := self._fitted(ORDINARY)) is None:
            raise Broken("no task can meet all of its needs")
        return World(task, seed)

    def _build(self, world: Environment, seed: int) -> Any:
        told = {name: world.facts()[name] for name in self.subject.component.declared("told")}
        subject = self.afresh()
        with bounded(world.task):
            return subject.build(world.task, np.random.default_rng([seed, 1]), **told)

    def _record(self, world: Environment, agent: Any) -> Observed:
        watching = len(self.subject.component.declared("watched"))
        return recorded(world, agent, most=_MOST_DECISIONS, watching=watching)

    def _play(self, world: Environment, seed: int) -> tuple[Any, Observed]:
        agent = self._build(world, seed)
        return agent, self._record(world, agent)

    def _play_copied(self, copier: Copier | None) -> tuple[CopiedMidway, Observed]:
        """Play a run in which `copier` copies the agent midway.

        The run starts from a fresh agent, so that state outside the instance is not mistaken for a
        fault in copying.
        """
        world = self._world(1)
        half = min(world.task.users * world.task.horizon, _MOST_DECISIONS) // 2
        with seeded_globals(0):
            player = CopiedMidway(self._build(world, 1), copier, half)
            return player, self._record(world, player)
