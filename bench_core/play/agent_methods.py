"""Decides which of an agent's optional methods the run loop calls, and which optional arguments it
passes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bench_core.contracts.feedback import missing_opt_in, names_argument
from bench_core.contracts.task import Task
from bench_core.errors import ContractError
from bench_core.fingerprint.libraries import is_bundled


@dataclass(frozen=True)
class Calls:
    with_available: bool  # `act` gets the mask
    with_age: bool  # `learn` gets the age
    watch: bool = False
    restarted: bool = False


def calls_for(agent: Any, task: Task, *, watch: bool = False, restarted: bool = False) -> Calls:
    cls = type(agent)
    if reason := missing_opt_in(cls, task.late, task.changing_actions):
        raise ContractError(f"it {reason}")
    return Calls(
        with_available=_is_passed(cls.act, "available", task.changing_actions),
        with_age=_is_passed(cls.learn, "age", task.late),
        watch=watch,
        restarted=restarted and callable(getattr(agent, "restarted", None)),
    )


def _is_passed(method: Callable[..., Any], argument: str, needed: bool) -> bool:
    """Whether the loop passes the optional `argument` (`available` or `age`) to an agent's method.

    A method that names the argument gets it on every task, with one exception. A bundled agent gets
    it only if the task needs it (`needed`), because its default means the same and compiles to
    faster code.
    """
    if not names_argument(method, argument):
        return False
    return needed or not is_bundled(str(method.__module__).partition(".")[0])
