"""The columns and notes that a replayed log adds to its table."""

from collections import defaultdict

from bench_core.errors import quote
from bench_core.plan.user_groups import EVERYONE
from bench_core.report.table_model import Cell
from bench_core.results.log_evidence import diagnostics, evidence_of
from bench_core.results.record import Record

NO_SUPPORT = "no support"  # stands in place of a figure
_FORMATS = {"rewards-told": ",.0f", "effective-sample-size": ",.0f", "support": ".2f"}


def log_columns(record: Record, environment: int) -> dict[str, dict[int, Cell]]:
    """Return a cell for each agent, by heading. These columns rank nobody."""
    columns = {name: dict.fromkeys(range(len(record.agents)), Cell("")) for name in _FORMATS}
    for agent in record.done(environment):
        for name, samples in diagnostics(record, environment, agent, EVERYONE).items():
            mean = float(samples.mean())
            columns[name][agent] = Cell(format(mean, _FORMATS[name]), value=mean)
    return {name.replace("-", " "): cells for name, cells in columns.items()}


def log_notes(record: Record, environment: int) -> list[str]:
    """Say what the intervals cover, and which figures are missing or doubtful."""
    notes = ["Intervals and tests cover the noise of the log's rows, and that of the seeds."]
    if record.environments[environment].repeats == 1:
        notes = ["Intervals and tests cover the noise of the log's rows, for this one seed."]
    unsupported, scant = defaultdict[tuple[str, ...], list[str]](list), []
    for agent in record.done(environment):
        evidence, label = evidence_of(record, environment, agent), record.agents[agent].label
        if not evidence.is_supported:
            unsupported[tuple(sorted(evidence.unsupported_actions))].append(label)
        elif evidence.is_scant:
            scant.append(label)
    for actions, labels in unsupported.items():
        which = f", above all {', '.join(map(quote, actions))}" if actions else ""
        notes.append(
            f"No figure for {', '.join(labels)}: the support is clearly below 1, so the log rarely "
            f"or never has the actions chosen, at those rows{which}."
        )
    if scant:
        notes.append(
            f"The log is too weak to rank {', '.join(scant)}: so few rewards stand behind each "
            "figure that its interval is only rough."
        )
    return notes
