"""Turns a table that holds a log into payoffs and features, for replay or for the simulation."""

from dataclasses import replace

import numpy as np

from bench_tables.column_lookup import listed, quoted
from bench_tables.column_roles import ColumnRoles
from bench_tables.columns.features import Feature
from bench_tables.logs.decisions import Decisions
from bench_tables.logs.replay import replay_payoffs
from bench_tables.logs.warning_signs import cut_off_caution, follows_action, follows_reward
from bench_tables.logs.window_simulation import simulated_payoffs
from bench_tables.payoffs import PayoffArrays, blank_rewards_note, joined_cautions


def log_payoffs(table: ColumnRoles, log: Decisions) -> PayoffArrays:
    options = table.options
    summary = actions_summary(log)
    if options.reward_wait is None:
        summary += blank_rewards_note(table, table.roles["reward"], log.rows)
    if options.cost is None:
        log = replace(log, cautions=[*log.cautions, cut_off_caution(log)])
    else:
        summary += " Each reward is a negated cost."
    if options.replay:
        return replay_payoffs(log, summary)
    return simulated_payoffs(table, log, summary)


def actions_summary(log: Decisions) -> str:
    sizes = np.bincount(log.actions, minlength=len(log.names))
    counted = listed(f"{name} ({size:,})" for name, size in zip(log.names, sizes))
    return f"{len(log.names)} logged actions: {counted}."


def without_hindsight(
    features: list[Feature], table: ColumnRoles, log: Decisions
) -> tuple[list[Feature], str]:
    """Leave out the columns that were filled in after the decision. Replay must not show them.

    Columns that the user listed are kept, with a note, or with the caution that is returned.
    """
    kept, cautions, asked = [], [], table.options.features is not None
    for feature in features:
        reason = None
        if follows_action(feature, log):
            reason = "describes the logged action"
            cautions.append(
                f"the feature {quoted(feature.name)} {reason}, so agents see that action before "
                "they choose, and the estimates are biased. Remove it from features."
            )
        elif follows_reward(feature, log):
            reason = "nearly gives the reward away"
        if reason and not asked:
            table.notes.append(f"Left out: {feature.name}, which {reason}. `features` sets that.")
            continue
        if reason:
            table.notes.append(f"Check {feature.name}: it {reason}.")
        kept.append(feature)
    return kept, joined_cautions(cautions) if asked else ""
