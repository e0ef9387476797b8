"""Reads a log that has one row for each candidate of a request."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bench_core import Booleans, Integers
from bench_tables.column_lookup import quoted
from bench_tables.column_roles import ColumnRoles
from bench_tables.columns.column import Column
from bench_tables.formats.raw_table import check_size
from bench_tables.payoffs import encode_actions

_TRUE = ("1", "true", "yes", "t", "y", "x")
_FALSE = ("0", "false", "no", "f", "n")


class Candidates:
    """The requests of a file. The chosen row of each stands for its decision.

    Attributes:
        names: The actions' names.
        actions: The action of each row of the file.
        chosen: Whether each row of the file was the one played.
        requests: How many there are.
    """

    def __init__(self, table: ColumnRoles, limit: int) -> None:
        (request,), (action,), (chosen,) = (table.roles[r] for r in ("request", "action", "chosen"))
        codes, requests = pd.factorize(request.text.codes)
        spellings = [text.strip() for text in request.text.spellings[requests]]
        merged, distinct = pd.factorize(np.array(spellings, object))
        self._request, self.requests = merged[codes], len(distinct)
        for column, gaps in (
            (request, (distinct == "")[self._request]),
            (action, action.categories[0] < 0),
        ):
            if gaps.any():
                raise column.cell_error(int(gaps.argmax()), "is a gap. Each candidate needs one")
        self.actions, self.names, _ = encode_actions(table, "action", np.arange(table.size), limit)
        check_size(self.requests, len(self.names))
        if (twice := pd.Index(self._request * len(self.names) + self.actions).duplicated()).any():
            problem = "is a candidate twice in one request. Remove one, or name another request"
            raise action.cell_error(int(twice.argmax()), problem)
        self.chosen = self._chosen(chosen, request)

    def masks(self, decisions: Integers) -> Booleans:
        """Return the available actions of the requests that have these chosen rows."""
        masks = np.zeros((self.requests, len(self.names)), bool)
        masks[self._request, self.actions] = True
        return masks[self._request[decisions]]

    def layout(self, decisions: Integers) -> tuple[Integers, dict[str, NDArray[Any]]]:
        """Return these requests' rows in order, and the arrays that `ActionContexts` needs."""
        places = np.full(self.requests, -1)
        places[self._request[decisions]] = np.arange(len(decisions))
        owners = places[self._request]
        rows = np.argsort(owners, kind="stable")[(owners < 0).sum() :]
        starts = np.append(0, np.bincount(owners[rows]).cumsum())
        return rows, {"candidate_starts": starts, "candidate_actions": self.actions[rows]}

    def _chosen(self, column: Column, request: Column) -> Booleans:
        """The column either marks the chosen row, or gives the chosen action's name."""
        codes, texts = column.categories
        places = {name: place for place, name in enumerate(self.names)}
        readings: list[Booleans] = [
            np.array([*(places.get(text, -1) for text in texts), -1])[codes] == self.actions
        ]
        if (marked := marked_rows(column)) is not None:
            readings.insert(0, marked)
        counts = [np.bincount(self._request[each], minlength=self.requests) for each in readings]
        for reading, count in zip(readings, counts):
            if (count == 1).all():
                return reading
        row = int((counts[0] != 1)[self._request].argmax())
        raise request.cell_error(
            row,
            f"has {counts[0][self._request[row]]} chosen candidates. {quoted(column.name)} must "
            "mark one row of each request with 1 or true, or name its action",
        )


def marked_rows(column: Column) -> Booleans | None:
    """Return where the column says true, or None if it holds more than true, false and gaps."""
    codes, texts = column.categories
    if not all(text.lower() in _TRUE + _FALSE for text in texts):
        return None
    marked: Booleans = np.array([*(text.lower() in _TRUE for text in texts), False])[codes]
    return marked
