"""Builds the tables that rank agents over many environments: overall, or for each track."""

from bench_core.report.table_model import Cell, ResultTable, column_of, counted
from bench_core.results.record import Record
from bench_core.results.standings import Standing, overall, overall_environments, scores
from bench_core.results.statistics import FLOOR
from bench_core.results.tracks import Track, tracks_of
from bench_core.suite.loading import NORMALIZED_REGRET

TRACK = "Track: "
SCORE = (
    "A score is the geometric mean, over a track's problems, of the mean normalized regret "
    f"(at least {FLOOR}). Lower is better, and 1 is uniform play."
)


def ranking_table(record: Record) -> ResultTable:
    """Build the overall ranking, for a suite without tracks."""
    rows, environments = overall(record), overall_environments(record)
    labels = [record.environments[environment].label for environment in environments]
    cells = column_of(rows, lambda _: "not ranked")
    notes = _notes(record, rows, environments)
    everything = [info.label for info in record.environments] + record.manifest.suite.left_out
    if absent := [label for label in everything if label not in labels]:
        notes.append(f"This ranking leaves out {', '.join(absent)}.")
    return ResultTable(
        "Overall ranking",
        f"Mean normalized regret over {counted(len(labels), 'environment')}; "
        "0 is the oracle, 1 is uniform play.",
        ["rank", NORMALIZED_REGRET],
        [(r.agent, [Cell(str(r.rank or ""), value=r.rank), cells[r.agent]]) for r in rows],
        notes,
        ranks=True,
    )


def track_tables(record: Record) -> list[ResultTable]:
    return [_track_table(record, track) for track in tracks_of(record)]


def _track_table(record: Record, track: Track) -> ResultTable:
    rows = [
        row
        for row in scores(record, track.environments)
        if record.agents[row.agent].own
        or any(record.state(e, row.agent) != "skipped" for e in track.environments)
    ]
    ranks = {row.agent: Cell(str(row.rank or ""), value=row.rank) for row in rows}
    columns = {"rank": ranks, "score": column_of(rows, lambda _: "not ranked")}
    if track.tuned_by_problem:
        untuned = scores(record, track.environments, untuned=True)
        columns["one setting"] = column_of(untuned, lambda _: "")
    notes = _notes(record, rows, track.environments)
    if track.missing:
        notes.append(f"This is not the track's score: it leaves out {', '.join(track.missing)}.")
    caption = f"Score over {counted(len(track.environments), 'problem')}"
    if track.tuned_by_problem:
        caption += ", tuned for each and with one setting for all"
    if not track.environments:
        columns, rows = {}, []
    return ResultTable(
        TRACK + track.title,
        caption + ".",
        list(columns),
        [(row.agent, [column[row.agent] for column in columns.values()]) for row in rows],
        notes,
        ranks=True,
        track=track.name,
    )


def _notes(record: Record, rows: list[Standing], environments: list[int]) -> list[str]:
    """Return the notes under a ranking, which explain missing ranks and intervals."""
    notes = []
    for row in rows:
        lacking = [e for e in environments if (e, row.agent, 0) not in record.arrays]
        if row.estimate is not None or not lacking:
            continue
        name = record.agents[row.agent].label
        labels = [record.environments[e].label for e in lacking]
        reason = f"has no figure on {', '.join(labels)}"
        if record.manifest.suite.tracks and len(lacking) == len(environments):
            for skip in record.manifest.skips:
                if (skip.agent, skip.environment) == (name, labels[0]):
                    reason = skip.reason
                    break
        notes.append(f"{name} is not ranked: it {reason}.")
    if any(row.estimate and row.estimate.n == 1 for row in rows):
        notes.append("An environment has one repeat, so there is no interval and no test.")
    return notes
