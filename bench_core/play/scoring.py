"""Averages each user's metric values into a value for each group of users."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bench_core import limits
from bench_core.contracts.arrays import Floats, Integers
from bench_core.contracts.environment import Environment
from bench_core.contracts.metric import Metric
from bench_core.errors import ContractError
from bench_core.plan.user_groups import EVERYONE, group_names
from bench_core.play.outcome import Outcome


class Groups:
    """The groups into which an environment sorts its users, such as "A" and "B". It averages the
    users' metric values within each group."""

    def __init__(self, environment: Environment, steps: Integers) -> None:
        self._task, own = environment.task, np.array(environment.groups, str)
        # A user who never had a decision counts in no mean.
        self._members = [
            np.flatnonzero((steps > 0) & (name == EVERYONE or own == name))
            for name in group_names(environment)
        ]

    def mean(self, values: Floats, weights: Floats | None = None) -> Floats:
        """Each group's weighted mean. Users are the first axis of `values`, and NaN is left out."""
        if len(values) == len(self._members) == 1 and (weights is None or weights[0] > 0):
            return values.copy()
        known = ~np.isnan(values)
        shares = known if weights is None else (known.T * weights).T
        parts = np.where(known, values, 0) * shares
        with np.errstate(invalid="ignore"):
            return np.array([parts[m].sum(axis=0) / shares[m].sum(axis=0) for m in self._members])

    def score(self, name: str, metric: Metric) -> Outcome:
        """A metric's value for each group, and its curve if it has one."""
        users, given = self._task.users, metric.weights()
        weights = None if given is None else _numbers("weights", given, (users,))
        outcome = {
            f"value/{name}": self.mean(_numbers("values", metric.values(), (users,)), weights)
        }
        if (curve := metric.curve()) is not None:
            curve = _numbers("curve", curve, (users, len(self._task.checkpoints)))
            outcome[f"curve/{name}"] = self.mean(curve, weights).astype(np.float32)
        return outcome


def probes_of(owner: str, component: Any) -> Outcome:
    """Collect the diagnostic arrays that an agent's or an environment's `probes` method returns,
    with `owner` in front of their names. Arrays over the size limit are dropped."""
    probes = component.probes() if hasattr(component, "probes") else {}
    if not isinstance(probes, Mapping):
        raise ContractError("probes must return a dict of arrays")
    arrays = {f"{owner}/{name}": np.array(probe, np.float64) for name, probe in probes.items()}
    return {name: array for name, array in arrays.items() if array.size <= limits.PROBE_NUMBERS}


def _numbers(method: str, given: Any, shape: tuple[int, ...]) -> Floats:
    array = np.asarray(given, np.float64)
    if array.shape != shape:
        raise ContractError(f"{method} returned the shape {array.shape}; it must be {shape}")
    if np.count_nonzero(np.isinf(array)):
        raise ContractError(f"{method} returned infinity; use NaN where there is no value")
    return array
