"""Builds a table's contexts from its encoded features."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench_core import Booleans, Floats, Integers


class Contexts:
    """The contexts of the chosen rows.

    To save memory, categories are stored as codes, and are one-hot encoded only for the slice that
    is asked for.
    """

    def __init__(self, data: Mapping[str, NDArray[Any]], rows: slice | Booleans) -> None:
        self._numbers, self._codes = data["numbers"][:, rows], data["codes"][:, rows]
        self._places, self.one_hots = data["places"], data["one_hots"]
        self.width = len(self._places) + int(np.diff(self.one_hots).sum())

    def __getitem__(self, rows: slice | Integers) -> Floats:
        numbers = self._numbers[:, rows].T
        if not len(self.one_hots):
            return np.array(numbers, order="C")
        contexts = np.zeros((len(numbers), self.width))
        contexts[:, self._places] = numbers
        for codes, start in zip(self._codes[:, rows], self.one_hots[:, 0]):
            known = np.flatnonzero(codes >= 0)
            contexts[known, start + codes[known]] = 1
        return contexts


class ActionContexts:
    """The contexts of a log that has one row of features for each candidate action.

    An action that is no candidate has zeros.
    """

    def __init__(self, data: Mapping[str, NDArray[Any]], played: Integers, actions: int) -> None:
        self._candidates, self._played, self._count = Contexts(data, slice(None)), played, actions
        self._starts, self._actions = data["candidate_starts"], data["candidate_actions"]
        self.width, self.one_hots = self._candidates.width, self._candidates.one_hots

    def __getitem__(self, rows: slice) -> Floats:
        decisions = self._played[rows]
        starts = self._starts[decisions]
        sizes = self._starts[decisions + 1] - starts
        owners = np.repeat(np.arange(len(decisions)), sizes)
        candidates = np.arange(len(owners)) + (starts - (sizes.cumsum() - sizes))[owners]
        contexts = np.zeros((len(decisions), self._count, self.width))
        contexts[owners, self._actions[candidates]] = self._candidates[candidates]
        return contexts
