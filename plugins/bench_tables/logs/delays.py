"""Turns the times at which rewards became known into delays, counted in decisions."""

import math
import re
from dataclasses import replace

import numpy as np

from bench_core import Booleans, Floats
from bench_tables.column_lookup import quoted
from bench_tables.column_roles import ColumnRoles
from bench_tables.columns.time_order import instants
from bench_tables.logs.decisions import Decisions

_SECONDS = {
    name: seconds
    for names, seconds in {
        "ms": 0.001,
        "s sec secs second seconds": 1,
        "m min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "d day days": 86_400,
        "w week weeks": 604_800,
    }.items()
    for name in names.split()
}
_DURATION = re.compile(r"(\d+(?:\.\d+)?) *([a-z]+) *")
_UNIX_SECONDS = (9e8, 4.2e9)  # 1998 to 2103


def with_delays(log: Decisions, table: ColumnRoles) -> tuple[Decisions, Booleans]:
    """Apply `reward_time` and `reward_wait`. Also return which rows had the whole wait.

    The others must be left out whatever they paid: keeping those that have paid already would
    favour them, and counting the rest as 0 would look like drift.
    """
    options, (reward,) = table.options, table.roles["reward"]
    times, dated = instants(table.roles["time"], options, table.numbers)
    times = times[log.rows]
    blank = np.isnan(table.numbers_or_booleans(reward)[log.rows])
    default = options.blank_value or 0.0
    wait = math.inf if options.reward_wait is None else _wait(options.reward_wait, times, dated)
    known = times + wait
    missed = blank if math.isfinite(wait) else np.zeros(len(log), bool)
    if options.reward_time is not None:
        arrivals = _arrivals(log, table, times, dated)
        paid = ~blank & (log.rewards != default)
        if (undated := np.isnan(arrivals) & (paid | math.isinf(wait))).any():
            problem = 'is a gap. Set reward_wait to the longest wait, such as "3d"'
            if math.isfinite(wait):
                problem = "is a gap, but the row has a reward. Give its time"
            raise table.roles["reward_time"][0].cell_error(int(log.rows[undated].min()), problem)
        missed = missed | (arrivals > known)
        known = np.where(missed, known, np.fmin(arrivals, known))
    settled = times <= times[-1] - wait if math.isfinite(wait) else np.ones(len(log), bool)
    if not settled.any():
        raise ValueError("reward_wait: is longer than the whole log. Lower it, or log for longer")
    if options.cost is not None and options.blank_value is None and (missed & settled).any():
        raise ValueError(
            "cost: some are blank or later than reward_wait, and 0 would make those the best. "
            "Set blank_reward to what they cost"
        )
    if math.isfinite(wait):
        table.notes.append(
            f"Left out: {(~settled).sum():,} of the rows, which are within reward_wait of the end. "
            f"Blank or later rewards that count as {default:g}: {(missed & settled).sum():,}."
        )
    # A decision with the same time as a reward is taken not to know it, so that coarse times
    # never tell a reward early.
    return replace(
        log,
        rewards=np.where(missed, default, log.rewards),
        last_unaware=times.searchsorted(known, "right") - 1,
        default_reward=default if math.isfinite(wait) else None,
    ), settled


def _arrivals(log: Decisions, table: ColumnRoles, times: Floats, dated: bool) -> Floats:
    """Return when each reward became known, or NaN."""
    (column,) = table.roles["reward_time"]
    if column.empty:
        return np.full(len(log), np.nan)
    arrivals, also_dated = instants([column], table.options, table.numbers)
    if dated != also_dated:
        raise ValueError("reward_time: must be written as time is: both dates, or both numbers")
    arrivals = arrivals[log.rows]
    if (early := arrivals < times).any():
        problem = "is before its row's time. Give the time of the reward, not its delay"
        raise column.cell_error(int(log.rows[early].min()), problem)
    return arrivals


def _wait(given: str | float, times: Floats, dated: bool) -> float:
    """Return the wait in the units of the times, which for dates are microseconds."""
    if not isinstance(given, str):
        if dated:
            raise ValueError(f'reward_wait: needs a unit, such as "{given:g}d" or "{given:g}h"')
        return given
    parts = _DURATION.findall(text := given.strip().lower())
    if not parts or _DURATION.sub("", text) or any(unit not in _SECONDS for _, unit in parts):
        raise ValueError(f'reward_wait: {quoted(given)} is no duration like "3d", "12h" or "90s"')
    seconds = sum(float(number) * _SECONDS[unit] for number, unit in parts)
    if dated:
        return seconds * 1e6
    for per_second in (1, 1e3, 1e6, 1e9):
        if _UNIX_SECONDS[0] <= times[0] / per_second <= times[-1] / per_second <= _UNIX_SECONDS[1]:
            return seconds * per_second
    raise ValueError("reward_wait: the times are plain numbers, so give a number in their unit")
