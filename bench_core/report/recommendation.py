"""Which agent to use on a record's one stream, and how sure that is."""

import numpy as np

from bench_core.contracts.arrays import Floats
from bench_core.plan.groups import EVERYONE
from bench_core.results.record import Record
from bench_core.results.statistics import ALPHA, against_the_best, estimate

_REGRET = "dynamic-regret"
_STRETCHES = 10


def recommendation(record: Record) -> list[str]:
    """A lead counts only if it holds over the seeds, and also over the tenths of the stream:
    seeds alone say nothing of the luck in the rows. After any warning, no agent is recommended."""
    doubted = bool(record.manifest.warnings)
    found = {a: record.samples(0, a, f"curve/{_REGRET}", EVERYONE) for a in record.done(0)}
    curves = {a: c for a, c in found.items() if c is not None and not record.agents[a].oracle}
    order = sorted(curves, key=lambda agent: curves[agent][:, -1].mean())
    learners = [agent for agent in order if not record.agents[agent].control]
    if not learners:
        return []
    order.insert(0, order.pop(order.index(learners[0])))
    totals = np.array([curves[agent][:, -1] for agent in order])
    parts = np.array([_by_stretch(curves[agent]) for agent in order])
    chances = np.maximum(against_the_best(totals), against_the_best(parts))
    clear = dict(zip(order, chances < ALPHA))
    means = dict(zip(order, totals.mean(axis=1)))
    best, controls = order[0], [agent for agent in order if agent not in learners]
    names = {agent: record.agents[agent].label for agent in order}

    def listed(agents: list[int]) -> str:
        shown = [f"{names[agent]} ({_figure(means[agent])})" for agent in agents[:4]]
        shown += [f"{len(agents) - 4} more"] * (len(agents) > 4)
        return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))

    margin = estimate(totals[0]).margin
    regret = _figure(means[best]) + f" ± {_figure(float(f'{margin:.2g}'))}" * bool(margin > 0)
    tied = [agent for agent in learners[1:] if not clear[agent]]
    unbeaten = [agent for agent in controls if not clear[agent] or means[agent] <= means[best]]
    lines = [f"Recommendation: {names[best]}. Its regret is the lowest, {regret}."]
    if unbeaten or doubted:
        lines = [f"Recommendation: none yet. Of the learners, {names[best]} does best: {regret}."]
    if doubted:
        lines.append(f"How sure: not at all, because of the warning. {record.manifest.warnings[0]}")
    elif tied:
        lines.append(f"How sure: chance could explain its lead over {listed(tied)}.")
    elif learners[1:]:
        lines.append(
            "How sure: it leads every other learner by more than chance, over seeds and over "
            f"the tenths of the file. Next is {listed(learners[1:2])}."
        )
    if unbeaten:
        lines.append(f"It does not clearly beat the controls: {listed(unbeaten)}.")
    elif controls:
        lines.append(f"It beats the controls{', on these figures' * doubted}: {listed(controls)}.")
    return lines


def _by_stretch(curve: Floats) -> Floats:
    points = curve.shape[1]
    ends = np.unique(np.arange(1, _STRETCHES + 1) * points // _STRETCHES)
    gains: Floats = np.diff(curve.mean(axis=0)[ends[ends > 0] - 1], prepend=0)
    return gains


def _figure(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"
