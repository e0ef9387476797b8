"""The checks that `bench check` runs on an agent that accepts late rewards.

They compare the agent with itself. If it learns an easy problem when rewards come at once, it must
keep a third of its lead over uniform play when they come late.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from bench_core.conformance.common_checks import Broken
from bench_core.conformance.recording import recorded
from bench_core.contracts.agent import Agent
from bench_core.contracts.arrays import Booleans, Floats, Integers
from bench_core.contracts.environment import Block, Environment
from bench_core.contracts.feedback import call_act, call_learn
from bench_core.contracts.task import Task

Build = Callable[[Environment, int], Any]  # makes the agent for an environment and a seed

_STEPS, _SCORED = 800, slice(500, None)  # the first steps are left for learning
_LONGEST_DELAY, _LOST, _OVERRULED = 20, 0.1, 0.2
_LEARNED = 0.35  # the least lead over uniform play, in the share of best actions, that is learning
_KEPT = 1 / 3  # of that lead
_SEEDS = (0, 1)  # so that luck with the first action cannot pass for learning


class EasyProblem(Environment):
    """A stationary environment with one user, which any learning agent should solve. The best
    action pays 0.9 on average, and the others 0.1.

    The best action is always the same or, if `contextual` is set, is shown plainly by each context.
    """

    def __init__(self, shape: Task, seed: int, contextual: bool, delays: Integers) -> None:
        actions, rng = shape.actions, np.random.default_rng(seed)
        self.task = replace(
            shape, users=1, horizon=_STEPS, features=actions, longest_delay=_LONGEST_DELAY
        )
        shown = rng.integers(actions, size=_STEPS)
        self.best = shown if contextual else np.full(_STEPS, (1 + 2 * seed) % actions)
        identity = np.eye(actions)
        contexts = identity[shown] + rng.normal(0, 0.05, (_STEPS, actions))
        if shape.per_action:
            contexts = identity[(np.arange(actions) - self.best[:, None]) % actions]
        means = 0.1 + 0.8 * identity[self.best]
        self._block = Block(
            users=np.zeros(_STEPS, np.int64),
            contexts=contexts,
            means=means,
            rewards=(rng.random(means.shape) < means).astype(float),
            delays=np.repeat(delays[:, None], actions, axis=1),
        )

    def blocks(self, size: int) -> Iterator[Block]:
        yield self._block


class Overruled(Agent):
    """Wraps an agent, and replaces its action by a random one with probability `chance`, as an
    exploring `Policy` does. `proposed` records the agent's own choices."""

    def __init__(self, agent: Any, chance: float) -> None:
        self.agent, self.chance, self.rng = agent, chance, np.random.default_rng(0)
        self.proposed: list[int] = []

    def act(self, user: int, context: Floats, available: Booleans) -> Any:  # type: ignore[override]
        self.proposed.append(action := call_act(self.agent, user, context, available))
        return self.rng.integers(len(available)) if self.rng.random() < self.chance else action

    def learn(  # type: ignore[override]
        self, user: int, context: Floats, action: int, reward: float, age: int
    ) -> None:
        call_learn(self.agent, user, context, action, reward, age)


class LateRewardChecks:
    def __init__(self, build: Build, shape: Task) -> None:
        self._build, self._shape = build, shape
        self._prompt_leads: dict[bool, float] = {}

    def answers_each_context(self) -> str | None:
        if self._prompt_lead(contextual=True) < _LEARNED:
            return "not tried, since it does not follow the context"
        steps = np.arange(_STEPS)
        first_of_a_pair = (steps >= _SCORED.start) & (steps % 2 == 0)
        lead = self._lead(True, 1 * first_of_a_pair, rows=slice(_SCORED.start + 1, None, 2))
        self._require(
            True,
            lead,
            "in the second of two calls of act in a row",
            "Work out the action from the context in every call",
        )
        return None

    def learns_under_delay(self) -> str | None:
        rng = np.random.default_rng(0)
        delays = rng.integers(_LONGEST_DELAY + 1, size=_STEPS)
        delays[rng.random(_STEPS) < _LOST] = -1
        advice = "Pass state from act to learn in bench_core.Notes, and not in a field"
        return self._keeps_learning(delays, 0, "when rewards are late", advice)

    def learns_when_overruled(self) -> str | None:
        advice = "Learn from the action that learn is given, which may not be the one proposed"
        when = "when some of its actions are overruled"
        return self._keeps_learning(np.zeros(_STEPS, np.int64), _OVERRULED, when, advice)

    def _keeps_learning(
        self, delays: Integers, overruled: float, when: str, advice: str
    ) -> str | None:
        learned = [kind for kind in (False, True) if self._prompt_lead(kind) >= _LEARNED]
        for contextual in learned:
            self._require(contextual, self._lead(contextual, delays, overruled), when, advice)
        if not learned:
            self._lead(False, delays, overruled)  # it must at least run
            return "it does not learn the easy problems even from prompt rewards"
        return None

    def _require(self, contextual: bool, lead: float, when: str, advice: str) -> None:
        prompt, chance = self._prompt_lead(contextual), 1 / self._shape.actions
        if lead < _KEPT * prompt:
            raise Broken(
                f"on an easy problem it picks the best action {lead + chance:.0%} of the time "
                f"{when}, and {prompt + chance:.0%} otherwise. {advice}"
            )

    def _prompt_lead(self, contextual: bool) -> float:
        if contextual not in self._prompt_leads:
            self._prompt_leads[contextual] = self._lead(contextual, np.zeros(_STEPS, np.int64))
        return self._prompt_leads[contextual]

    def _lead(
        self, contextual: bool, delays: Integers, overruled: float = 0, rows: slice = _SCORED
    ) -> float:
        """Measure how well the agent learns an easy problem when its rewards have these `delays`.

        The result is the share of the decisions in `rows` at which the agent proposes the best
        action, minus the share that uniform play would get. The worse of two seeds counts.
        `overruled` is the chance that a random action is played in place of the agent's.
        """
        shares = []
        for seed in _SEEDS:
            problem = EasyProblem(self._shape, seed, contextual, delays)
            recorded(problem, player := Overruled(self._build(problem, seed), overruled))
            shares.append(float(np.mean(np.equal(player.proposed, problem.best)[rows])))
        return min(shares) - 1 / self._shape.actions
