"""The decisions of a log, in the order in which they were made."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bench_core import Booleans, Floats, Integers


@dataclass(frozen=True, kw_only=True)
class Decisions:
    """What a log says of each decision, apart from its user and its context.

    Attributes:
        names: The actions' names.
        rows: Where each decision is among the rows of the file.
        rewards: A cost has been negated.
        last_unaware: The row's reward became known after the decision with this index, and before
            the next. None if every reward was known at once.
        masks: Sets of available actions, `(sets, actions)`; or None if all are always available.
        mask_codes: Which of those sets each decision had.
        left_out: How many of the file's decisions are not among these.
        default_reward: What a decision pays if its reward does not come in time.
    """

    names: list[str]
    rows: Integers
    actions: Integers
    rewards: Floats
    propensities: Floats | None = None
    last_unaware: Integers | None = None
    masks: Booleans | None = None
    mask_codes: Integers | None = None
    left_out: int = 0
    default_reward: float | None = None
    cautions: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def delays(self) -> Integers:
        """How many further decisions were made before each reward was known."""
        if self.last_unaware is None:
            return np.zeros(len(self), np.int64)
        return self.last_unaware - np.arange(len(self))

    def kept(self, keep: Booleans) -> Self:
        """Return only these decisions. Delays then count only the decisions that are kept."""

        def cut(values: NDArray[Any] | None) -> Any:
            return None if values is None else values[keep]

        unaware = self.last_unaware
        return replace(
            self,
            rows=self.rows[keep],
            actions=self.actions[keep],
            rewards=self.rewards[keep],
            propensities=cut(self.propensities),
            mask_codes=cut(self.mask_codes),
            last_unaware=None if unaware is None else (keep.cumsum() - 1)[unaware[keep]],
            left_out=self.left_out + int((~keep).sum()),
        )

    def times_available(self) -> Integers:
        """Count, for each action, the decisions at which it was available."""
        if self.masks is None or self.mask_codes is None:
            return np.full(len(self.names), len(self))
        uses = np.bincount(self.mask_codes, minlength=len(self.masks))
        return np.array([uses[offered].sum() for offered in self.masks.T])

    def mask_arrays(self) -> dict[str, NDArray[Any]]:
        if self.masks is None or self.mask_codes is None:
            return {}
        return {"masks": self.masks, "mask_codes": self.mask_codes}
