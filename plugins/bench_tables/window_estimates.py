"""Estimates each action's mean reward in each window, and says whether the rows suffice."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench_core import Booleans, Floats, Integers
from bench_streams.window_means import latest, window_means
from bench_tables.column_lookup import quoted

MIN_ROWS = 30  # of an action in a window
_MAX_MEANS = 20_000_000
_DEFAULT_WINDOWS = (20, 10, 5, 2, 1)


@dataclass(frozen=True)
class ObservedRewards:
    """The rewards that a file has, in the order of its rows."""

    steps: int
    names: list[str]  # of the actions
    rows: Integers
    actions: Integers
    rewards: Floats
    weights: Floats
    spans: Integers | None = None  # each action's first and last row, if some come or go


class WindowEstimates:
    """The weighted mean reward of each action in each window of consecutive rows."""

    def __init__(self, observed: ObservedRewards, window: int) -> None:
        self._observed, self.window = observed, min(window, observed.steps)
        self._shape = (observed.steps - 1) // self.window + 1, len(observed.names)
        if self._shape[0] * self._shape[1] > _MAX_MEANS:
            raise ValueError(f"window: gives over {_MAX_MEANS:,} means. Raise it")
        self._cells = observed.rows // self.window * self._shape[1] + observed.actions
        self._counts, self._weights = self._sums(None), self._sums(observed.weights)
        self.means = window_means(self._sums(observed.weights * observed.rewards), self._weights)
        # Before the first reward, there is only the whole file to go by.
        self._before_first_reward = self._counts.sum(axis=1).cumsum() == 0
        self.means[self._before_first_reward] = np.average(
            observed.rewards, weights=observed.weights
        )

    @classmethod
    def finest(cls, observed: ObservedRewards) -> "WindowEstimates":
        """Use the largest default number of windows that draws no caution, or else one window."""
        for count in _DEFAULT_WINDOWS:
            if not (found := cls(observed, math.ceil(observed.steps / count))).caution():
                break
        return found

    def caution(self) -> str:
        """Return why the estimates are too noisy to rank agents, or "" if they are not.

        A short last window weighs little, so it is not checked. Nor is an action in a window that
        it was not there for, since one late launch would otherwise force a single window.
        """
        observed, judged = self._observed, max(1, round(self._observed.steps / self.window))
        squares = self._sums(observed.weights**2)
        # Kish's effective sample size: unequal weights make rows count for less.
        rows = (self._weights**2 / np.where(squares > 0, squares, 1))[:judged]
        present = self._present()[:judged]
        rows = np.where(present, rows, np.inf)
        advice = "Raise window, or log more rows." if judged > 1 else "Log more rows."
        if (thin := rows.round(6) < MIN_ROWS).any():
            window, action = np.unravel_index(rows.argmin(), rows.shape)
            share = f"{thin.mean():.0%}"
            if share == "0%":
                share = "under 1%"
            return (
                f"too few rows to rank agents. In {share} of the cases, a window has "
                f"under {MIN_ROWS} rows of an action; window {window + 1} has "
                f"{rows.min():.0f} of {quoted(observed.names[action])}. {advice}"
            )
        if not (compared := present.sum(axis=1) > 1).any():
            return "too few rows to rank agents. No two actions share a whole window."
        residuals = observed.rewards - self.means.ravel()[self._cells]
        noise = np.average(residuals**2, weights=observed.weights) * np.mean(
            1 / (rows[present] - 1)
        )
        means = self.means[:judged][compared]
        if (
            noise
            and (variance := means.var(axis=1, ddof=1, where=present[compared]).mean()) <= 2 * noise
        ):
            share = f"{noise / variance:.0%}" if noise < variance else "all"
            return (
                f"too few rows to rank agents. Chance explains {share} of the differences between "
                f"the actions' estimated means. {advice}"
            )
        return ""

    def pools(self) -> dict[str, NDArray[Any]]:
        """Return the arrays from which real-valued rewards are resampled.

        `pool[starts[w, a]:stops[w, a]]` holds the rewards behind the mean of action a in window w.
        `edges` holds the cumulative weights of `pool`.
        """
        order = np.argsort(self._cells, kind="stable")
        counts = self._counts.astype(np.int64)
        ends, source = counts.cumsum().reshape(self._shape), latest(counts)
        starts = np.where(source >= 0, np.take_along_axis(ends - counts, source, axis=0), 0)
        stops = np.where(source >= 0, np.take_along_axis(ends, source, axis=0), ends[:, -1:])
        stops[self._before_first_reward] = len(order)
        edges = np.append(0, self._observed.weights[order].cumsum())
        return {
            "pool": self._observed.rewards[order],
            "edges": edges,
            "starts": starts,
            "stops": stops,
        }

    def _present(self) -> Booleans:
        """Say for each window and action whether the action was on offer for the whole window."""
        if (spans := self._observed.spans) is None:
            return np.ones(self._shape, bool)
        starts = np.arange(self._shape[0])[:, None] * self.window
        ends = np.minimum(starts + self.window, self._observed.steps) - 1
        present: Booleans = (spans[:, 0] <= starts) & (ends <= spans[:, 1])
        return present

    def _sums(self, values: Floats | None) -> Floats:
        """Sum the values for each window and action. With None, count the rows."""
        sums = np.bincount(self._cells, values, self._shape[0] * self._shape[1])
        return sums.reshape(self._shape).astype(np.float64)
