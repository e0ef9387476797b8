"""Looks for signs that a log is not what its keys say it is."""

import re

import numpy as np
import pandas as pd

from bench_core import Booleans, Integers
from bench_tables.column_lookup import quoted
from bench_tables.column_roles import ColumnRoles
from bench_tables.columns.column import Column
from bench_tables.columns.features import Feature
from bench_tables.logs.availability import first_and_last
from bench_tables.logs.candidates import marked_rows
from bench_tables.logs.decisions import Decisions
from bench_tables.payoffs import PROPENSITY_NAME

_CHOSEN_NAME = re.compile(r"\b(chosen|shown|selected|displayed|picked|served|played|winner)\b")
_CHANCE_NAME = re.compile(r"(^| )(p|prob|probability|chance)$")
_LEAST_REQUESTS = 10  # fewer could have one marked row each by chance
_SURPRISE = 14  # an absence is real if its chance is below exp(-14), about one in a million
_SHORTEST_ABSENCE = 0.02  # of the log; a shorter one hardly moves a result
_ENDINGS = (0.02, 0.05, 0.1)  # the shares of a log in which rewards may have been cut off
_CUT_OFF_RATIO = 0.6  # of the rewards at the end to those before it
_STANDARD_ERRORS = 4
_LEAST_ROWS = 50  # in fewer, a column may follow the action or the reward by chance
_LEAK_CORRELATION = 0.9


def check_for_candidates(table: ColumnRoles, rows: Integers, actions: Integers) -> list[str]:
    """Refuse a file that clearly has a row for each candidate. Return a caution if it may have."""
    for flag in table.other_columns:
        if not _has_two_values(flag) or (marked := marked_rows(flag)) is None:
            continue
        marked, named = marked[rows], bool(_CHOSEN_NAME.search(_words(flag.name)))
        if marked.all() or not marked.any():
            continue
        request = None
        if marked.mean() <= 0.5 and (named or marked.sum() >= _LEAST_REQUESTS):
            columns = [*table.other_columns, *table.roles.get("time", ())]
            request = next((c for c in columns if _is_request(c, rows, marked, actions)), None)
        keys = f"request = {quoted(request.name)}" if request else "request"
        keys += f" and chosen = {quoted(flag.name)}"
        if request and named:
            raise ValueError(
                f"has one row for each candidate, of which only one was played. Set {keys}"
            )
        if request or named:
            return [
                f"{quoted(flag.name)} suggests one row for each candidate, but every row is read "
                f"as played. If so, set {keys}."
            ]
    return []


def propensity_column(table: ColumnRoles) -> str | None:
    """Return a column that looks like propensities, if the log has been given none."""
    if table.options.propensity is not None:
        return None
    return next((c.name for c in table.other_columns if _holds_propensities(table, c)), None)


def action_spans(log: Decisions) -> Integers:
    """Return each action's first and last decision, `(actions, 2)`.

    They are the log's own ends, unless the action is absent there for too long to be chance.
    """
    first, last = first_and_last(log)
    counts, length = np.bincount(log.actions, minlength=len(first)), np.maximum(last - first, 1)

    def is_real(absence: Integers) -> Booleans:
        surprise = (counts - 1) * np.log1p(absence / length)
        real: Booleans = (surprise > _SURPRISE) & (absence > _SHORTEST_ABSENCE * len(log))
        return real

    end = len(log) - 1
    return np.column_stack(
        [np.where(is_real(first), first, 0), np.where(is_real(end - last), last, end)]
    )


def absence_caution(log: Decisions, spans: Integers) -> str:
    """Return a caution if actions were launched or sold out during the log."""
    lengths = spans[:, 1] - spans[:, 0] + 1
    if not (count := int((lengths < len(log)).sum())):
        return ""
    action = int(lengths.argmin())
    first, last = spans[action] + 1
    return (
        f"{count:,} of the actions may have been launched late or have sold out: "
        f"{quoted(log.names[action])} is logged only from row {first:,} to row {last:,}, but "
        'agents may play it throughout. Set available = "seen" (--available seen), or to a column.'
    )


def cut_off_caution(log: Decisions) -> str:
    """Return a caution if every action's rewards collapse at the end, as late ones would."""
    if log.last_unaware is not None or log.rewards.min() < 0:
        return ""
    count = len(log.names)
    for share in _ENDINGS:
        start = len(log) - int(share * len(log))
        before, after = log.actions[:start], log.actions[start:]
        sums = np.bincount(before, log.rewards[:start], count)
        rows = np.bincount(after, minlength=count)
        paid = np.bincount(after, log.rewards[start:], count)
        expected = rows * sums / np.maximum(np.bincount(before, minlength=count), 1)
        error = log.rewards[:start].std() * np.sqrt(rows.sum())
        judged = expected > log.rewards[:start].std() * np.sqrt(rows)
        if (
            paid.sum() < _CUT_OFF_RATIO * expected.sum()
            and expected.sum() - paid.sum() > _STANDARD_ERRORS * error
            and (paid < expected)[judged].all()
        ):
            return (
                f"in the last {share:.0%} of the rows, the actions pay only "
                f"{paid.sum() / expected.sum():.0%} of what they paid before. If rewards come "
                "late, the export has cut them off, and that looks like drift. Set reward_wait, "
                "and reward_time if the log has it."
            )
    return ""


def follows_action(feature: Feature, log: Decisions) -> bool:
    """Say whether a column describes the logged action, as its price or its propensity does.

    An agent that saw such a column would know the logged action before it chose its own.
    """
    if PROPENSITY_NAME.search(_words(feature.name)) and _are_chances_of(feature, log):
        return True
    if len(log) < max(_LEAST_ROWS, 5 * len(log.names)):
        return False
    values, by_action = np.nan_to_num(feature.values, nan=np.inf), np.zeros(len(log.names))
    by_action[log.actions] = values
    return bool((by_action[log.actions] == values).all() and values.min() < values.max())


def follows_reward(feature: Feature, log: Decisions) -> bool:
    """Say whether a column, or whether it is filled, nearly gives the reward away."""
    if len(log) < _LEAST_ROWS or not log.rewards.std():
        return False
    known = ~np.isnan(feature.values)
    for values in (known.astype(float), np.where(known, feature.values, 0)):
        if values.std() and abs(np.corrcoef(values, log.rewards)[0, 1]) > _LEAK_CORRELATION:
            return True
    return False


def _are_chances_of(feature: Feature, log: Decisions) -> bool:
    """Tell the actions' own chances from a score such as a customer's propensity to buy.

    Weighted by the inverse of its chance, each row stands for as many actions as were available.
    """
    if feature.categories or not ((feature.values > 0) & (feature.values <= 1)).all():
        return False
    return bool(abs((1 / feature.values).sum() / log.times_available().sum() - 1) < 0.1)


def _words(name: str) -> str:
    """Split a name such as isChosen or log.action_prob into words in lower case."""
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).strip().lower()


def _holds_propensities(table: ColumnRoles, column: Column) -> bool:
    if PROPENSITY_NAME.search(_words(column.name)):
        return True
    if not (_CHANCE_NAME.search(_words(column.name)) and column.numeric):
        return False
    try:
        values = table.numbers(column)
    except ValueError:
        return False
    return bool(((values > 0) & (values <= 1)).all())


def _has_two_values(column: Column) -> bool:
    """Whether the column may have just two values. This is quicker than finding its categories."""
    numbers = column.cells.numbers
    if numbers is not None and not np.isin(numbers[~np.isnan(numbers)], (0, 1)).all():
        return False
    return len(column.cells.spellings) <= 8  # true and false in a few spellings, and gaps


def _is_request(column: Column, rows: Integers, marked: Booleans, actions: Integers) -> bool:
    """Say whether each value of the column has one marked row, and no action twice."""
    cells = column.cells
    values = cells.per_row(np.arange(len(cells.spellings), dtype=float), np.nan)
    if cells.number_count:
        # The reader keeps the first rows as text, so these must be read to be compared.
        assert cells.numbers is not None
        texts = pd.to_numeric(pd.Series(cells.spellings, dtype=object), errors="coerce")
        values = np.fmax(cells.numbers, cells.per_row(texts.to_numpy(float), np.nan))
    requests, distinct = pd.factorize(values[rows], use_na_sentinel=False)
    if len(distinct) != marked.sum() or len(np.unique(requests[marked])) != len(distinct):
        return False
    return bool(pd.Index(requests * (actions.max() + 1) + actions).is_unique)
