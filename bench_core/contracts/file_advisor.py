"""The contract of the plugin that turns a user's data into a suite, and recommends an agent."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from bench_core.contracts.environment import Environment
from bench_core.contracts.task import Task


@dataclass(frozen=True, kw_only=True)
class LogEvidence:
    """What stands behind an agent's estimate on a replayed log. Counts are means over repeats."""

    rows: int
    rewards_told: float
    effective_sample_size: float
    support: float  # the mean importance weight of its choices, which should be 1
    is_supported: bool  # if not, it has no estimate
    is_scant: bool  # so few rewards stand behind the estimate that its interval is unreliable
    unsupported_actions: tuple[str, ...] = ()


@dataclass(frozen=True)
class AgentResult:
    """One agent's result on the suite's only environment.

    The leader is the agent with the best mean, among those that are not controls.
    """

    label: str
    is_control: bool
    mean: float
    margin: float  # half the width of the mean's 95% interval
    differs_from_leader: bool  # significantly, allowing both for the seeds and for the rows
    differs_over_seeds: bool = False  # by the table's test, which on a stream covers seeds only
    settings: str = ""  # the parameters that were set, as in "window=100"
    # The rest is set only on a replayed log.
    evidence: LogEvidence | None = None
    is_logging_policy: bool = False
    against_log: Literal["better", "worse", "unclear"] = "unclear"
    gain_margin: float = 0.0  # half the width of the 95% interval of its gain over the log


@dataclass(frozen=True)
class Advice:
    """The label of the agent to use, or None, and the paragraphs that say why."""

    agent: str | None
    paragraphs: list[str] = field(default_factory=list)


class Toolkit(Protocol):
    """What the core does for an advisor while the advisor makes a suite."""

    def load_environment(
        self, use: str, keys: Mapping[str, Any]
    ) -> tuple[Environment, Mapping[str, Any]]:
        """Return an environment and its prepared arrays, or raise `InputError`."""

    def takes_feedback(self, row: Mapping[str, Any], task: Task) -> bool:
        """Say whether a suite's agent takes the task's late rewards and changing actions."""

    def added_without_late_rewards(self) -> list[str]:
        """Return the labels of the agents that the user added, and that take no late rewards."""

    def needs_of(self, agent: str, task: Task) -> dict[str, bool]:
        """Return each need that the agent declares, and whether the task meets it."""

    def bundled_suite(self, name: str) -> dict[str, Any]:
        """Return the contents of a bundled suite's file."""

    def note(self, text: str) -> None:
        """Show the user a message."""

    def warn(self, text: str) -> None:
        """Show the user a warning."""


class Advisor:
    """Decides what `bench run FILE` runs on a file of data, and what it recommends afterwards.

    The core makes one advisor for each command. It calls `keys_from_flags` and `suite`, runs the
    suite, and then calls `recommendation`. Bad input should raise `InputError`.

    Attributes:
        metric: The metric by which agents are ranked. It needs a cumulative curve, and lower must
            be better. The core reads it after the run, so `suite` may set it. A replayed log is
            always ranked by its estimated reward.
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

    def recommendation(self, results: Sequence[AgentResult], warnings: Sequence[str]) -> Advice:
        """Say which agent to use. The leader is first, and the rest follow by their means.

        If no learning agent has a figure, there is no leader. `warnings` are the run's.
        """
        raise NotImplementedError
