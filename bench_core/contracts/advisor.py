"""The contract of the plugin that turns a user's data into a suite, and recommends an agent."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from bench_core.contracts.task import Task


@dataclass(frozen=True)
class AgentResult:
    """One agent's result on the suite's only environment.

    The leader is the agent with the lowest mean, among those that are not controls.
    """

    label: str
    is_control: bool
    mean: float
    margin: float  # half the width of the mean's 95% interval
    differs_from_leader: bool  # significantly, both over seeds and over stretches of the data


class Toolkit(Protocol):
    """What the core does for an advisor while the advisor makes a suite."""

    def load_environment(self, use: str, keys: Mapping[str, Any]) -> tuple[Task, Mapping[str, Any]]:
        """Return an environment's task and prepared arrays, or raise `InputError`."""

    def needs_of(self, agent: str, task: Task) -> dict[str, bool]:
        """Return each need that the agent declares, and whether the task meets it."""

    def bundled_suite(self, name: str) -> dict[str, Any]:
        """Return the contents of a bundled suite's file."""

    def note(self, text: str) -> None:
        """Show the user a message."""


class Advisor:
    """Decides what `bench run FILE` runs on a file of data, and what it recommends afterwards.

    The core makes one advisor for each command. It calls `keys_from_flags` and `suite`, runs the
    suite, and then calls `recommendation`. Bad input should raise `InputError`.

    Attributes:
        metric: The metric by which agents are ranked. It needs a cumulative curve, and lower must
            be better. The core reads it after the run, so `suite` may set it.
        file_keys: The environment's keys that hold paths. A saved suite has them relative to its
            own folder.
    """

    metric: str
    file_keys: tuple[str, ...] = ()

    def __init__(self, toolkit: Toolkit) -> None:
        self.toolkit = toolkit

    def keys_from_flags(
        self, path: str, flags: Mapping[str, Any], settings: Sequence[str]
    ) -> dict[str, Any]:
        """Return the environment's keys, from the command's flags and its `--set KEY=VALUE`s."""
        raise NotImplementedError

    def suite(self, name: str, keys: Mapping[str, Any]) -> dict[str, Any]:
        """Return a suite with one environment, which is labelled `name` and has these keys."""
        raise NotImplementedError

    def recommendation(self, results: Sequence[AgentResult], warnings: Sequence[str]) -> list[str]:
        """Return the paragraphs to print. The leader is first, and the rest follow by their means.

        `results` is empty if only controls and oracles finished. `warnings` are the run's.
        """
        raise NotImplementedError
