"""The shape of a problem: all that an agent is told before its first decision."""

from __future__ import annotations

import math
import operator
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Literal

from bench_core import limits
from bench_core.compiler.decorators import compiled

if TYPE_CHECKING:
    from bench_core.contracts.arrays import Integers

_CURVE_POINTS = 200


@compiled
@dataclass(frozen=True, kw_only=True)
class Task:
    """What an agent is told about a problem before its first decision: its sizes, and its kinds of
    context and reward.

    Attributes:
        actions: How many actions there are.
        horizon: The number of steps of the longest user.
        features: The length of a context; 0 if there is none.
        users: How many users share the stream.
        rewards: "binary" (0 or 1), "bounded" (from 0 to 1) or "real".
        per_action: A context is one row of features for each action, not one vector for all.
        late: Rewards may be told late, out of order or never. It is true if `longest_delay` is set.
        longest_delay: The most further decisions, of all users, that a reward may wait for.
        changing_actions: Not every action is available at every decision.
    """

    actions: int
    horizon: int
    features: int = 0
    users: int = 1
    rewards: Literal["binary", "bounded", "real"] = "binary"
    per_action: bool = False
    late: bool = False
    longest_delay: int = 0
    changing_actions: bool = False

    def __post_init__(self) -> None:
        for name, least, most in (
            ("actions", 1, limits.ACTIONS),
            ("horizon", 1, limits.HORIZON),
            ("features", 0, limits.FEATURES),
            ("users", 1, limits.USERS),
            ("longest_delay", 0, limits.DELAY),
        ):
            value = operator.index(getattr(self, name))
            if not least <= value <= most:
                raise ValueError(f"{name}: {value:,} is outside the limits, {least} to {most:,}")
            object.__setattr__(self, name, value)
        if self.per_action and self.actions * self.features > limits.CONTEXT_NUMBERS:
            raise ValueError(f"actions × features is over the limit, {limits.CONTEXT_NUMBERS:,}")
        if self.longest_delay * math.prod(self.context_shape) > limits.PENDING_NUMBERS:
            most = limits.PENDING_NUMBERS
            raise ValueError(f"longest_delay × the size of a context is over the limit, {most:,}")
        object.__setattr__(self, "late", bool(self.late or self.longest_delay))
        object.__setattr__(self, "changing_actions", bool(self.changing_actions))
        if self.rewards not in ("binary", "bounded", "real"):
            raise ValueError(f'rewards: use "binary", "bounded" or "real", not {self.rewards!r}')

    @property
    def context_shape(self) -> tuple[int, ...]:
        """The shape of the context that `act` gets."""
        return (self.actions, self.features) if self.per_action else (self.features,)

    @property
    def checkpoints(self) -> Integers:
        """The steps, counted from 1 and ending at the horizon, after which curves have a point."""
        return _checkpoints(self.horizon).copy()


@lru_cache
def _checkpoints(horizon: int) -> Integers:
    import numpy as np

    points = min(horizon, _CURVE_POINTS)
    return np.arange(1, points + 1, dtype=np.int64) * horizon // points
