"""Phrases that the recommendations share."""

from collections.abc import Sequence

from bench_core import AgentResult

_MAX_LISTED = 4  # items in one sentence


def rounded(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"


def with_margin(mean: float, margin: float) -> str:
    return f"{rounded(mean)} ± {rounded(float(f'{margin:.2g}'))}" if margin > 0 else rounded(mean)


def joined(items: Sequence[str]) -> str:
    """List the items, as in "a, b and c". A long list is cut short."""
    shown = list(items[:_MAX_LISTED])
    if len(items) > _MAX_LISTED:
        shown.append(f"{len(items) - _MAX_LISTED} more")
    return shown[0] if len(shown) == 1 else f"{', '.join(shown[:-1])} and {shown[-1]}"


def with_means(agents: Sequence[AgentResult]) -> str:
    """List the agents, as in "a (12), b (15) and c (20)"."""
    return joined([f"{agent.label} ({rounded(agent.mean)})" for agent in agents])


def settings_of(agent: AgentResult) -> str:
    if agent.settings:
        return f"Settings: {agent.settings}; any others are its defaults."
    return "Settings: its defaults."
