"""Payoffs from a log, in which each row has one played action and its reward."""

import numpy as np

from bench_core import Integers
from bench_tables.names import name_key
from bench_tables.payoffs import (
    PROPENSITY_NAME,
    PayoffArrays,
    blank_rewards_note,
    encode_actions,
    estimated_payoffs,
)
from bench_tables.roles import ColumnRoles
from bench_tables.window_estimates import ObservedRewards

MAX_ACTIONS = 10_000


def log_payoffs(table: ColumnRoles, rows: Integers) -> PayoffArrays:
    """Estimate each action's mean reward in each window of the log, ignoring the context.

    If the log has propensities, each reward is weighted by the inverse of its propensity.
    """
    actions, names, summary = encode_actions(table, "action", rows, MAX_ACTIONS)
    weights = np.ones(len(rows))
    for column in table.roles.get("propensity", ()):
        propensities = table.numbers_or_booleans(column)[rows]
        if (wrong := (propensities < 1e-12) | (propensities > 1)).any():
            problem = "is no chance above 0 and up to 1. Mend it, or remove propensity"
            raise column.cell_error(int(rows[wrong.argmax()]), problem)
        weights = 1 / propensities
    unused = [c.name for c in table.feature_columns if PROPENSITY_NAME.search(name_key(c.name))]
    if unused and "propensity" not in table.roles:
        table.notes.append(f"Check {unused[0]}: rewards are weighted only if `propensity` is set.")
    rewards = table.rewards(table.roles["reward"][0])[rows]
    filled = blank_rewards_note(table, table.roles["reward"], rows)
    observed = ObservedRewards(len(rows), names, np.arange(len(rows)), actions, rewards, weights)
    return estimated_payoffs(table, observed, f"{len(names)} logged actions: {summary}.{filled}")
