"""Reads a log's decisions from the columns that the keys name."""

from dataclasses import replace

import numpy as np

from bench_core import Floats, Integers
from bench_tables.column_roles import ColumnRoles
from bench_tables.logs.availability import with_listed_actions, with_seen_actions
from bench_tables.logs.candidates import Candidates
from bench_tables.logs.decisions import Decisions
from bench_tables.logs.delays import with_delays
from bench_tables.logs.propensities import LEAST_PROPENSITY
from bench_tables.logs.warning_signs import check_for_candidates
from bench_tables.options import SEEN
from bench_tables.payoffs import encode_actions

MAX_ACTIONS = 10_000


def read_decisions(table: ColumnRoles, rows: Integers, candidates: Candidates | None) -> Decisions:
    """Return the decisions that can be scored. `rows` has one row for each decision, in order."""
    options = table.options
    if candidates:
        actions, names, cautions = candidates.actions[rows], candidates.names, []
    else:
        actions, names, _ = encode_actions(table, "action", rows, MAX_ACTIONS)
        cautions = check_for_candidates(table, rows, actions)
    log = Decisions(
        names=names,
        rows=rows,
        actions=actions,
        rewards=table.rewards(table.roles["reward"][0])[rows],
        propensities=_propensities(table, rows),
        left_out=(candidates.requests if candidates else table.size) - len(rows),
        cautions=cautions,
    )
    scored = np.ones(len(log), bool)
    if candidates:
        log = replace(log, masks=candidates.masks(rows), mask_codes=np.arange(len(rows)))
    elif options.available == SEEN:
        log, scored = with_seen_actions(log)
        table.notes.append(
            f"Left out: each action's first and last row, {(~scored).sum():,} in all. An action "
            "is available between them."
        )
    elif options.available is not None:
        log = with_listed_actions(log, table.roles["available"][0], MAX_ACTIONS)
    if options.reward_time is not None or options.reward_wait is not None:
        log, settled = with_delays(log, table)
        scored &= settled
    if not scored.any():
        raise ValueError("available: leaves no row between an action's first and last. Remove it")
    if options.cost is not None:
        default = None if log.default_reward is None else 0 - log.default_reward
        log = replace(log, rewards=0 - log.rewards, default_reward=default)  # 0 - 0 is not -0
    return log if scored.all() else log.kept(scored)


def _propensities(table: ColumnRoles, rows: Integers) -> Floats | None:
    given = table.options.propensity
    if not isinstance(given, str):
        return None if given is None else np.full(len(rows), float(given))
    (column,) = table.roles["propensity"]
    values = table.numbers_or_booleans(column)[rows]
    if (wrong := ~((values >= LEAST_PROPENSITY) & (values <= 1))).any():
        problem = "is no chance above 0 and up to 1. Mend it, or remove propensity"
        if table.options.replay:
            problem = "is no chance above 0 and up to 1. Replay needs one in every row: mend it"
        raise column.cell_error(int(rows[wrong].min()), problem)
    return values
