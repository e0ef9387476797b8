"""Says which agent to use on a replayed log, or why none can be recommended."""

import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Any

from bench_core import Advice, AgentResult, LogEvidence, Task
from bench_tables.column_lookup import quoted
from bench_tables.recommendation_phrases import (
    joined,
    rounded,
    settings_of,
    with_margin,
    with_means,
)

_ALPHA, _POWER = 0.05, 0.8  # of the test for which a further log is sized
_SMALL_GAIN = 0.1  # a further log need not show a gain below this share of the logged reward
_UNEVEN = 0.5  # uniform logging is suggested if it would need at most this share of the rows


def log_recommendation(
    results: Sequence[AgentResult], warnings: Sequence[str], task: Task, facts: Mapping[str, Any]
) -> Advice:
    """Recommend the best of the agents that clearly beat the policy that wrote the log.

    An agent with scant evidence does not count as better or worse. A warning withholds the advice,
    and so does a control that clearly beats the agent.
    """
    logger = next((agent for agent in results if agent.is_logging_policy), None)
    everyone = [agent for agent in results if not agent.is_control]
    if logger is None or not everyone:
        return Advice(None, ["Recommendation: none. No learning agent has a result."])
    learners = [agent for agent in everyone if _evidence(agent).is_supported]
    solid = [agent for agent in learners if not _evidence(agent).is_scant]
    winner = next((agent for agent in solid if agent.against_log == "better"), None)
    controls = [a for a in results if a.is_control and _evidence(a).is_supported]
    controls.remove(logger)
    ahead = [c for c in controls if winner and c.differs_from_leader and c.mean > learners[0].mean]

    if not learners:
        lines = ["Recommendation: none. The log has no support for what the agents would play."]
    elif winner is None and learners[0] in solid and learners[0].against_log == "worse":
        lines = _agents_are_worse(learners, logger, task)
    elif winner is None:
        lines = _log_is_too_small(learners, logger, task)
    elif warnings or ahead:
        why = f"{with_means(ahead)}, a control, clearly beats it" if ahead else "see the warning"
        lines = [f"Recommendation: none yet. {_comparison(winner, logger)} But {why}."]
    else:
        lines = [f"Recommendation: {winner.label}. {_comparison(winner, logger)}"]
        lines += [settings_of(winner), _how_sure(winner, [*learners, *controls])]

    if warnings:
        lines.append(f"How sure: not at all, because of the warning. {warnings[0]}")
    if learners:
        lines.append(_understatement(winner or learners[0]))
    if len(learners) < len(everyone):
        lines.append(_no_support([agent for agent in everyone if agent not in learners], task))
    if facts.get("cost"):
        lines.append("A reward here is a cost with its sign changed, so higher is better.")
    return Advice(winner.label if winner and not (warnings or ahead) else None, lines)


def _evidence(agent: AgentResult) -> LogEvidence:
    assert agent.evidence is not None
    return agent.evidence


def _comparison(agent: AgentResult, logger: AgentResult) -> str:
    gain = with_margin(agent.mean - logger.mean, agent.gain_margin)
    return (
        f"The estimated reward of {agent.label} is {with_margin(agent.mean, agent.margin)}, "
        f"against {with_margin(logger.mean, logger.margin)} for {logger.label}, the policy that "
        f"wrote the log: a difference of {gain}."
    )


def _how_sure(winner: AgentResult, others: Sequence[AgentResult]) -> str:
    """The first of `others` is the leader, against which the table tests the rest."""
    text = "How sure: it beats that policy by more than chance, allowing for the many agents tried."
    if winner is not others[0]:
        higher = [a for a in others if a.mean > winner.mean and not a.is_control]
        return f"{text} {with_means(higher)} scored higher, but too noisily to pass that test."
    if tied := [agent for agent in others[1:] if not agent.differs_from_leader]:
        return f"{text} The log cannot tell it from {with_means(tied)}."
    return f"{text} It also beats every other agent that has a figure."


def _agents_are_worse(
    learners: Sequence[AgentResult], logger: AgentResult, task: Task
) -> list[str]:
    best, evidence = learners[0], _evidence(learners[0])
    lines = [
        f"Recommendation: none. Keep the current policy: the agents are worse on this log, the "
        f"best of them by more than chance. {_comparison(best, logger)}"
    ]
    if unclear := [agent for agent in learners if agent.against_log != "worse"]:
        lines.append(f"The log is too noisy to judge {with_means(unclear)}.")
    needed = evidence.rows**2 / max(evidence.rewards_told, 1)
    text = (
        f"To teach {best.label} as much as these rows would live, a log would need about "
        f"{_about(needed)} rows."
    )
    return [*lines, text + _with_exploration(needed, evidence.rows * task.actions, task)]


def _log_is_too_small(
    learners: Sequence[AgentResult], logger: AgentResult, task: Task
) -> list[str]:
    best, evidence = learners[0], _evidence(learners[0])
    if evidence.is_scant:
        failed = "So few rewards stand behind that figure that no test can be trusted."
    else:
        failed = "Allowing for the many agents tried, chance could explain that difference."
    # The table may still tell the good agents from the bad.
    ranks = not evidence.is_scant and any(agent.differs_from_leader for agent in learners)
    weak = "" if ranks else ", and too weak to rank agents"
    return [
        f"Recommendation: none yet. The log is too small to show whether any agent beats "
        f"{logger.label}{weak}. {_comparison(best, logger)} {failed}",
        _what_would_settle_it(best, logger, task, tests=len(learners)),
    ]


def _what_would_settle_it(best: AgentResult, logger: AgentResult, task: Task, tests: int) -> str:
    """Size a log by the power of a z test, whose standard error falls as the root of the rows."""
    evidence, quantile = _evidence(best), NormalDist().inv_cdf
    error = best.gain_margin / quantile(1 - _ALPHA / 2)
    gain = abs(best.mean - logger.mean)
    if evidence.is_scant:  # its own figures are then unreliable, so use the log's spread
        spread = logger.margin / quantile(1 - _ALPHA / 2) * math.sqrt(evidence.rows)
        error, gain = spread / math.sqrt(max(evidence.effective_sample_size, 1)), 0
    gain = max(gain, min(_SMALL_GAIN * abs(logger.mean), error) or error)
    if not error > 0:
        return "The logged rewards hardly vary, so log more rows, with more exploration."
    factor = ((quantile(1 - _ALPHA / 2 / tests) + quantile(_POWER)) * error / gain) ** 2
    rows = evidence.rows * max(factor, 2)
    text = (
        f"About {_about(rows)} rows, in place of {evidence.rows:,}, would settle a difference of "
        f"{rounded(float(f'{gain:.2g}'))}."
    )
    # Under uniform logging, the effective sample size is the rows divided by the actions.
    share = max(evidence.effective_sample_size, 1) * task.actions / evidence.rows
    return text + _with_exploration(rows, rows * share, task)


def _with_exploration(rows: float, uniform_rows: float, task: Task) -> str:
    if uniform_rows > _UNEVEN * rows:
        return ""
    return (
        f" With more exploration, a chance of 1/{task.actions} for every action, about "
        f"{_about(uniform_rows)} would do."
    )


def _understatement(agent: AgentResult) -> str:
    evidence = _evidence(agent)
    return (
        f"In the replay, {agent.label} was told {evidence.rewards_told:,.0f} rewards in "
        f"{evidence.rows:,} rows. Live, it would learn from every row, so its figure probably "
        "understates what it would earn."
    )


def _no_support(agents: Sequence[AgentResult], task: Task) -> str:
    actions = dict.fromkeys(name for a in agents for name in _evidence(a).unsupported_actions)
    which = f", above all {joined([quoted(name) for name in actions])}" if actions else ""
    text = (
        f"There is no figure for {joined([agent.label for agent in agents])}: the log rarely or "
        f"never has the actions chosen, at those rows{which}. "
    )
    if not task.changing_actions:
        text += "If actions come and go, give --available COLUMN or --available seen. "
    return text + "For a log that supports any agent, explore at random in 5% of decisions or more."


def _about(count: float) -> str:
    return f"{float(f'{count:.2g}'):,.0f}"
