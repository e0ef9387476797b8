"""Prepares the simulation by windows, which stands in for a log that is not replayed."""

from dataclasses import replace

import numpy as np

from bench_tables.column_lookup import quoted
from bench_tables.column_roles import ColumnRoles
from bench_tables.logs.action_significance import weakness_caution
from bench_tables.logs.context_significance import column_that_matters
from bench_tables.logs.decisions import Decisions
from bench_tables.logs.warning_signs import absence_caution, action_spans, propensity_column
from bench_tables.payoffs import PayoffArrays, estimated_payoffs, joined_cautions
from bench_tables.window_estimates import ObservedRewards


def simulated_payoffs(table: ColumnRoles, log: Decisions, summary: str) -> PayoffArrays:
    """Estimate each action's mean reward in each window of the log, ignoring the context.

    If the log has propensities, each reward is weighted by the inverse of its propensity.
    """
    weights = np.ones(len(log)) if log.propensities is None else 1 / log.propensities
    spans, steps = action_spans(log), np.arange(len(log))
    observed = ObservedRewards(len(log), log.names, steps, log.actions, log.rewards, weights, spans)
    payoffs = estimated_payoffs(table, observed, summary)
    windows, cautions = len(payoffs.arrays["means"]), [payoffs.caution, *log.cautions]
    if not payoffs.caution:
        cautions.insert(0, weakness_caution(observed, int(payoffs.arrays["window"])))
    if windows == 1 and not table.options.window and not payoffs.caution:
        cautions.append(
            "the rows suffice for only one window, so the simulation has no drift, whatever the "
            "log had. Log more rows; or if nothing drifts, set window to the number of rows."
        )
    if log.masks is None:
        cautions.append(absence_caution(log, spans))
    if unused := propensity_column(table):
        cautions.append(
            f"{quoted(unused)} looks like propensities, but is not used. Without them, the means "
            "favour what the logging policy did well. Set propensity (--propensity) to it."
        )
    if context := column_that_matters(table, log):
        remedy = "Log propensities, and replay" if log.propensities is None else "Replay"
        cautions.append(
            f"the best action seems to depend on {quoted(context)}, but the simulation ignores "
            f"the context. {remedy} the log (replay = true, without window)."
        )
    if log.last_unaware is not None:
        table.notes.append("The simulation tells each reward at once; only replay delays them.")
    return replace(
        payoffs,
        arrays=payoffs.arrays | log.mask_arrays(),
        caution=joined_cautions(cautions),
        log_facts={
            "replay": False,
            "left_out": log.left_out,
            "least_propensity": None if log.propensities is None else log.propensities.min(),
            "thinning": None,
            "share_below_thinning": None,
            "windows": windows,
            "context_matters": context is not None,
            "propensity_column": unused,
        },
    )
