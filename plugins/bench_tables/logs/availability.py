"""Finds which actions were available at each decision of a log."""

import ast
import json
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from bench_core import Booleans, Integers
from bench_tables.column_lookup import normalized, quoted
from bench_tables.columns.cells import format_number
from bench_tables.columns.column import Column
from bench_tables.formats.raw_table import check_size
from bench_tables.logs.decisions import Decisions

_SEPARATORS = "|;,"  # in the order in which they are tried; spaces come last
_QUOTED = re.compile(r"""'([^']*)'|"([^"]*)\"""")
_ZERO_FRACTION = re.compile(r"(?<=\d)\.0+$")


def first_and_last(log: Decisions) -> tuple[Integers, Integers]:
    """Return the index of each action's first decision, and of its last (-1 if it has none)."""
    first, last = np.full(len(log.names), len(log)), np.full(len(log.names), -1)
    np.minimum.at(first, log.actions, np.arange(len(log)))
    np.maximum.at(last, log.actions, np.arange(len(log)))
    return first, last


def with_seen_actions(log: Decisions) -> tuple[Decisions, Booleans]:
    """Make each action available between its first row and its last.

    Also return which rows may be scored. Those two may not: the mask gives their action away.
    """
    first, last = first_and_last(log)
    changes = np.unique(np.concatenate([first, last]))
    check_size(len(changes), len(log.names))
    masks = (first <= changes[:, None]) & (changes[:, None] < last)
    codes = changes.searchsorted(np.arange(len(log)), "right") - 1
    scored = np.ones(len(log), bool)
    scored[changes] = False
    return replace(log, masks=masks, mask_codes=codes), scored


def with_listed_actions(log: Decisions, column: Column, limit: int) -> Decisions:
    """Read each row's available actions from its cell. One that was never logged is added."""
    used, codes = np.unique(column.text.codes[log.rows], return_inverse=True)
    places = {name: place for place, name in enumerate(log.names)}
    logged = set(places)
    lists = [_actions_in(text, logged) for text in column.text.spellings[used]]
    for name in sorted({name for names in lists for name in names} - logged):
        places[name] = len(places)
    if len(places) > limit:
        raise ValueError(f"available: {quoted(column.name)} lists over {limit:,} actions")
    check_size(len(lists), len(places))
    masks = np.zeros((len(lists), len(places)), bool)
    for mask, names in zip(masks, lists):
        mask[[places[name] for name in names]] = True
    if not (fits := masks[codes, log.actions]).all():
        row = int(fits.argmin())
        problem = (
            f"does not list the logged action, {quoted(log.names[log.actions[row]])}. List all "
            'actions that could be played, such as a|b|c or ["a", "b", "c"]'
        )
        raise column.cell_error(int(log.rows[row]), problem)
    return replace(log, names=list(places), masks=masks, mask_codes=codes)


def _actions_in(cell: str, logged: set[str]) -> list[str]:
    """Split a list as JSON, Python, NumPy or SQL writes it, or as a|b, a;b, a,b or a b."""
    text = normalized(cell)
    if text in logged:
        return [text]
    if text[:1] + text[-1:] in ("[]", "()", "{}"):
        items = _bracketed(text, logged)
    else:
        items = _split(text, logged)
    names = (normalized(item) for item in items)
    return [name if name in logged else _ZERO_FRACTION.sub("", name) for name in names if name]


def _bracketed(text: str, logged: set[str]) -> list[str]:
    inner = text[1:-1].strip()
    if not _QUOTED.sub("", inner).strip():  # NumPy writes no commas
        return [single or double for single, double in _QUOTED.findall(inner)]
    parsers: tuple[Callable[[str], Any], ...] = (json.loads, ast.literal_eval)
    for parse in parsers:
        with (
            suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError),
            warnings.catch_warnings(action="ignore"),
        ):
            items = parse(f"[{inner}]")
            return [format_number(each) if type(each) is float else str(each) for each in items]
    return _split(inner, logged)


def _split(text: str, logged: set[str]) -> list[str]:
    if text in logged:
        return [text]
    separator = next((each for each in _SEPARATORS if each in text), None)
    return [item.strip().strip("'\"") for item in text.split(separator)]
