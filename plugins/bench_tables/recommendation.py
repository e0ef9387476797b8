"""Says which agent to use on a user's file, and how sure that advice is."""

from collections.abc import Sequence

from bench_core import AgentResult

_MAX_LISTED = 4  # agents in one sentence


def recommendation(results: Sequence[AgentResult], warnings: Sequence[str]) -> list[str]:
    """Return the advice as paragraphs. The first of the results is the best learning agent.

    That agent is recommended only if it clearly beats every control, and the run gave no warning.
    """
    if not results:
        return []
    best, *others = results
    learners = [agent for agent in others if not agent.is_control]
    controls = [agent for agent in others if agent.is_control]
    tied = [agent for agent in learners if not agent.differs_from_leader]
    unbeaten = [
        agent for agent in controls if not agent.differs_from_leader or agent.mean <= best.mean
    ]

    regret = _rounded(best.mean)
    if best.margin > 0:
        regret += f" ± {_rounded(float(f'{best.margin:.2g}'))}"
    if unbeaten or warnings:
        lines = [f"Recommendation: none yet. Of the learners, {best.label} does best: {regret}."]
    else:
        lines = [f"Recommendation: {best.label}. Its regret is the lowest, {regret}."]

    if warnings:
        lines.append(f"How sure: not at all, because of the warning. {warnings[0]}")
    elif tied:
        lines.append(f"How sure: chance could explain its lead over {_with_means(tied)}.")
    elif learners:
        lines.append(
            "How sure: it leads every other learner by more than chance, over seeds and over "
            f"the tenths of the file. Next is {_with_means(learners[:1])}."
        )

    if unbeaten:
        lines.append(f"It does not clearly beat the controls: {_with_means(unbeaten)}.")
    elif controls:
        caveat = ", on these figures" if warnings else ""
        lines.append(f"It beats the controls{caveat}: {_with_means(controls)}.")
    return lines


def _with_means(agents: Sequence[AgentResult]) -> str:
    """List the agents, as in "a (12), b (15) and c (20)"."""
    items = [f"{agent.label} ({_rounded(agent.mean)})" for agent in agents[:_MAX_LISTED]]
    if len(agents) > _MAX_LISTED:
        items.append(f"{len(agents) - _MAX_LISTED} more")
    if len(items) == 1:
        return items[0]
    return f"{', '.join(items[:-1])} and {items[-1]}"


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"
