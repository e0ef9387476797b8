"""Builds a table's contexts from its encoded features."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench_core import Booleans, Floats


class Contexts:
    """The contexts of the chosen rows.

    To save memory, categories are stored as codes, and are one-hot encoded only for the slice that
    is asked for.
    """

    def __init__(self, data: Mapping[str, NDArray[Any]], rows: slice | Booleans) -> None:
        self._numbers, self._codes = data["numbers"][:, rows], data["codes"][:, rows]
        self._places, self.one_hots = data["places"], data["one_hots"]
        self.width = len(self._places) + int(np.diff(self.one_hots).sum())

    def __getitem__(self, rows: slice) -> Floats:
        numbers = self._numbers[:, rows].T
        if not len(self.one_hots):
            return np.array(numbers, order="C")
        contexts = np.zeros((len(numbers), self.width))
        contexts[:, self._places] = numbers
        for codes, start in zip(self._codes[:, rows], self.one_hots[:, 0]):
            known = np.flatnonzero(codes >= 0)
            contexts[known, start + codes[known]] = 1
        return contexts
