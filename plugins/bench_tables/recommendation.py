"""Says which agent to use on a file that is ranked by regret, and how sure that advice is."""

from collections.abc import Mapping, Sequence
from typing import Any

from bench_core import Advice, AgentResult
from bench_tables.recommendation_phrases import settings_of, with_margin, with_means


def recommendation(
    results: Sequence[AgentResult], warnings: Sequence[str], log_facts: Mapping[str, Any]
) -> Advice:
    """Return the advice. The first of the results is the best learning agent.

    That agent is recommended only if it clearly beats every control, and the run gave no warning.
    On a log, which is simulated without its contexts, the context must not seem to matter.
    """
    if not results or results[0].is_control:
        return Advice(None, ["Recommendation: none. No learning agent has a result."])
    best, *others = results
    learners = [agent for agent in others if not agent.is_control]
    controls = [agent for agent in others if agent.is_control]
    ahead = [agent for agent in controls if agent.mean <= best.mean]
    close = [agent for agent in controls if agent not in ahead and not agent.differs_from_leader]
    context_matters = log_facts.get("context_matters")

    regret = with_margin(best.mean, best.margin)
    withheld = ahead or close or warnings or context_matters
    if withheld:
        lines = [f"Recommendation: none yet. Of the learners, {best.label} does best: {regret}."]
    else:
        lines = [f"Recommendation: {best.label}. Its regret is the lowest, {regret}."]
        lines.append(settings_of(best))

    if context_matters:
        lines.append(
            "These figures ignore the context, which seems to matter here. To judge agents with "
            "it, replay the log: give --propensity, without --window."
        )

    if warnings:
        lines.append(f"How sure: not at all, because of the warning. {warnings[0]}")
    elif not context_matters and learners:
        lines.append(_how_sure(learners))

    if ahead or close:
        lines.append(f"It does not clearly beat the controls: {with_means([*ahead, *close])}.")
        if by_seeds_only := [agent for agent in close if agent.differs_over_seeds]:
            lines.append(_failed_over_tenths(by_seeds_only))
    elif controls:
        caveat = ", on these figures" if withheld else ""
        lines.append(f"It beats the controls{caveat}: {with_means(controls)}.")
    if "windows" in log_facts and not withheld:
        lines.append("Only replay can tell whether it also beats the policy that wrote the log.")
    return Advice(None if withheld else best.label, lines)


def _how_sure(learners: Sequence[AgentResult]) -> str:
    """Name the test that the leader fails against each rival. The table shows the first only."""
    tied = [agent for agent in learners if not agent.differs_from_leader]
    sentences = []
    if over_seeds := [agent for agent in tied if not agent.differs_over_seeds]:
        sentences.append(f"Chance could explain its lead over {with_means(over_seeds)}.")
    if over_tenths := [agent for agent in tied if agent.differs_over_seeds]:
        sentences.append(_failed_over_tenths(over_tenths))
    if not tied:
        sentences.append(
            "It leads every other learner by more than chance, over seeds and over the tenths of "
            f"the file. Next is {with_means(learners[:1])}."
        )
    text = " ".join(sentences)
    return f"How sure: {text[0].lower()}{text[1:]}"


def _failed_over_tenths(agents: Sequence[AgentResult]) -> str:
    return (
        f"Its lead over {with_means(agents)} passes the table's test over seeds, but fails the "
        "test over the tenths of the file, so it may be the luck of these rows."
    )
