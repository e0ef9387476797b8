"""Makes any index rule choose among the available actions, whether or not it takes a mask."""

import inspect
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from bench_core import Booleans, Floats, compiled

_COUNTLESS_PULLS = 1e12  # so many that no rule gives the action a bonus


@compiled
class PassMask:
    """Restricts an index rule to the available actions by passing the mask to the rule's `pick`."""

    def pick(
        self, index: Any, totals: Floats, pulls: Floats, times: Floats, available: Booleans
    ) -> int:
        action: int = index.pick(totals, pulls, times, available)
        return action


@compiled
class HideUnavailable:
    """Restricts an index rule to the available actions, when the rule's `pick` takes no mask.

    The rule is shown each unavailable action as one that is known for certain to pay least. If it
    picks such an action anyway, the available action with the fewest pulls is played.
    """

    def __init__(self, actions: int) -> None:
        self.totals, self.pulls = np.zeros(actions), np.zeros(actions)

    def pick(
        self, index: Any, totals: Floats, pulls: Floats, times: Floats, available: Booleans
    ) -> int:
        lowest_mean, least_pulled = 0.0, -1
        for action in range(pulls.size):
            if pulls[action] > 0:
                lowest_mean = min(lowest_mean, totals[action] / pulls[action])
            if available[action] and (least_pulled < 0 or pulls[action] < pulls[least_pulled]):
                least_pulled = action
        for action in range(pulls.size):
            if available[action]:
                self.totals[action], self.pulls[action] = totals[action], pulls[action]
            else:
                self.totals[action] = lowest_mean * _COUNTLESS_PULLS
                self.pulls[action] = _COUNTLESS_PULLS
        picked = int(index.pick(self.totals, self.pulls, times))
        return picked if available[picked] else least_pulled


def masking_for(index: Any, actions: int) -> PassMask | HideUnavailable:
    """Return the adapter that restricts this index rule to the available actions.

    That is `PassMask` if the rule's `pick` takes a mask, and otherwise `HideUnavailable`.
    """
    pick = getattr(index.pick, "__func__", index.pick)
    return PassMask() if _takes_mask(pick) else HideUnavailable(actions)


@lru_cache(maxsize=256)  # wrappers build a new agent at each restart
def _takes_mask(pick: Callable[..., int]) -> bool:
    return "available" in inspect.signature(pick).parameters
