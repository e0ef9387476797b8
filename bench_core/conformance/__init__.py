"""The checks of `bench check`: does an agent, environment or metric keep its contract?"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bench_core.compiler.decorators import interpreting
from bench_core.conformance.agents import AgentChecks
from bench_core.conformance.common_checks import Broken, Checks
from bench_core.conformance.environments import EnvironmentChecks
from bench_core.conformance.metrics import MetricChecks
from bench_core.errors import summarise
from bench_core.plan.seeds import seeded_globals
from bench_core.plan.single_component import Standalone

_RARE_SEED = 918_273_645  # so that a component that seeds a global generator changes its state
_SETS = {"agent": AgentChecks, "environment": EnvironmentChecks, "metric": MetricChecks}


@dataclass(frozen=True, repr=False)
class Check:
    """One named check. Calling it raises `AssertionError` if it fails. If it passes, it may return
    a remark."""

    name: str
    _checks: Checks

    def __call__(self) -> str | None:
        __tracebackhide__ = True
        # Interpreted, every index is checked and every error has its line.
        body: Callable[[], str | None] = getattr(self._checks, self.name.replace("-", "_"))
        with self._checks.subject.component.neighbours(), interpreting():
            try:
                with seeded_globals(_RARE_SEED), self._checks.isolated():
                    return body()
            except Broken as error:
                raise AssertionError(str(error)) from error.__cause__
            except (Exception, SystemExit) as error:
                raise AssertionError(summarise(error)) from error

    def __repr__(self) -> str:
        return self.name


def checks(component: str | type, /, **parameters: Any) -> list[Check]:
    """Return the checks that `bench check` would run on an agent, an environment or a metric, as
    callables for use in pytest. Give its name, a `file.py:Class` or the class."""
    return checks_of(Standalone(None, component, parameters, or_example=True))


def checks_of(subject: Standalone) -> list[Check]:
    bodies = _SETS[subject.component.kind](subject)
    return [Check(name, bodies) for name in bodies.names]
