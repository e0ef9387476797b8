"""The overall ranking, or each track's ranking and its heat map of agents by tags."""

from collections.abc import Iterator, Sequence

import numpy as np

from bench_core.errors import InputError, suggest
from bench_core.report.figures.model import Figure, Panel, Series
from bench_core.report.rankings import TRACK
from bench_core.report.table_model import display_name
from bench_core.report.tables import cut_note, featured
from bench_core.results.record import Record
from bench_core.results.standings import Standing, overall, scores
from bench_core.results.tracks import Track, tracks_of

_MOST_RANKS, _MOST_IN_A_MAP, _MOST_TAGS = 40, 20, 24


def ranking_figures(record: Record) -> Iterator[Figure]:
    if not record.manifest.suite.tracks and (ranked := _known(overall(record))):
        panel, cut = _ranks(record, ranked, [], "normalized regret")
        caption = "Mean normalized regret over the environments, with 95% intervals."
        yield Figure("ranking", None, caption + cut, [panel])
    for track in tracks_of(record):
        if ranked := _known(scores(record, track.environments)):
            untuned = scores(record, track.environments, untuned=True)
            panel, cut = _ranks(record, ranked, _known(untuned) * track.tuned_by_problem, "score")
            caption = f"{track.title}: scores, with 95% intervals."
            caption += " Hollow marks have one setting for all problems." * track.tuned_by_problem
            yield Figure(f"ranking {track.name}", TRACK + track.title, caption + cut, [panel])
            yield _heat_map(record, track, [row.agent for row in ranked])


def custom_ranking(record: Record, name: str | None, agents: list[int]) -> Figure:
    tracks = {track.name: track for track in tracks_of(record)}
    if name is None and len(tracks) == 1:
        (name,) = tracks
    if (tracks or name) and name not in tracks:
        raise InputError(f"track: name one, or an environment. {suggest(name or '', tracks)}")
    rows = scores(record, tracks[name].environments) if name else overall(record)
    ranked = {row.agent: row for row in _known(rows)}
    for agent in (agent for agent in agents or [0] * (not ranked) if agent not in ranked):
        raise InputError(f"agents: {record.agents[agent].label} is not ranked.")
    shown = [ranked[agent] for agent in agents or ranked]
    what = f"score on {tracks[name].title}" if name else "normalized regret"
    return Figure("", None, "", [_ranks(record, shown, [], what, every=bool(agents))[0]])


def _known(rows: Sequence[Standing]) -> list[Standing]:
    return [row for row in rows if row.estimate]


def _ranks(
    record: Record, ranked: list[Standing], beside: list[Standing], what: str, every: bool = False
) -> tuple[Panel, str]:
    """An agent of the user's that lacks an environment gets an empty row."""
    agents = [row.agent for row in ranked]
    shown = agents if every else featured(record, agents, _MOST_RANKS)
    series = [
        Series(
            row.agent,
            np.array([shown.index(row.agent)]),
            np.array([e.mean]),
            np.array([e.margin]),
            hollow,
        )
        for hollow, some in ((False, ranked), (True, beside))
        for row in some
        if row.agent in shown and (e := row.estimate)
    ]
    absent = [i for i, agent in enumerate(record.agents) if agent.own and i not in agents]
    rows = shown + absent * (not every)
    names = [display_name(record.agents[agent]) for agent in rows]
    panel = Panel("ranks", "", f"{what} (lower is better)", "", series, names, rows=rows)
    return panel, cut_note(len(shown), len(agents), _MOST_RANKS)


def _heat_map(record: Record, track: Track, agents: list[int]) -> Figure:
    shown, tags, columns = featured(record, agents, _MOST_IN_A_MAP), list(track.tags.items()), []
    for _, environments in tags[:_MOST_TAGS]:
        rows = [row for row in scores(record, environments) if row.agent in agents]
        means = {row.agent: row.estimate.mean for row in rows if row.estimate}
        best = means[rows[0].agent]
        columns.append([means[agent] / best for agent in shown])
    panel = Panel(
        "heat",
        "",
        ticks=[display_name(record.agents[agent]) for agent in shown],
        rows=shown,
        matrix=np.array(columns).T,
        headings=[f"{tag} ({len(environments)})" for tag, environments in tags[:_MOST_TAGS]],
    )
    caption = f"{track.title}: the score on each tag's problems, over the best agent's there."
    caption += cut_note(len(shown), len(agents), _MOST_IN_A_MAP)
    return Figure(f"tags {track.name}", TRACK + track.title, caption, [panel])
