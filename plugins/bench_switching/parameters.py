"""What these agents share: their parameters' types, and care for memory and for tiny numbers."""

from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Interval
from numpy.typing import NDArray

from bench_core import compiled

Floats = NDArray[np.float64]
Count = Annotated[int, Ge(1)]
Positive = Annotated[float, Gt(0)]
NotNegative = Annotated[float, Ge(0)]
Share = Annotated[float, Interval(ge=0, le=1)]
Discount = Annotated[float, Interval(gt=0, le=1)]

NEGLIGIBLE = 1e-150  # a decayed number is set to 0 here: far smaller ones slow the processor
_MOST_NUMBERS = 250_000_000  # 2 GB


def room(what: str, *shape: int) -> Floats:
    """Zeros, if they are not too many."""
    if np.prod(shape, dtype=float) > _MOST_NUMBERS:
        raise ValueError(f"{what} is over the limit, {_MOST_NUMBERS:,}")
    return np.zeros(shape)


@compiled
def flushed(value: float) -> float:
    return value if abs(value) > NEGLIGIBLE else 0.0
