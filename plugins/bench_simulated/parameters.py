"""Types and checks for the parameters that several simulated environments have."""

from itertools import pairwise
from typing import Annotated

import numpy as np
from annotated_types import Ge, Interval

from bench_core import Integers

Count = Annotated[int, Ge(1)]
Share = Annotated[float, Interval(ge=0, le=1)]


def check_breaks(breaks: list[int], horizon: int) -> Integers:
    """Returns the change points as an array, after checking their order and range."""
    if any(early >= late for early, late in pairwise([*breaks, horizon])):
        raise ValueError("breaks: must rise from one to the next, and come before the horizon")
    return np.array(breaks, np.int64)
