"""Checks that compiling has not changed an agent, by playing a few decisions both compiled and
interpreted and reporting where the two differ.

Rounding alone can make them differ, and an agent may amplify that. So a difference is reported only
if small random perturbations of the interpreted agent do not cause a similar one.
"""

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from bench_core.compiled_mark import mark_of
from bench_core.compiler.decorators import interpreting
from bench_core.contracts.arrays import Array, Floats, Integers
from bench_core.contracts.environment import Block, Environment, arrays_of, reacts
from bench_core.contracts.metric import Metric
from bench_core.contracts.task import Task
from bench_core.errors import summarise
from bench_core.play.agent_player import play_through
from bench_core.play.block_validation import Stream, checked_reward
from bench_core.play.current_step import new_position
from bench_core.play.loop import Pending

_DECISIONS, _STRIDE = 500, 25  # states are compared at every stride, and then step by step
_MOST_NUMBERS = 100_000  # of each field, and ten times as many of the stretch
_MOST_PARTS = 50  # of each list
_APART = 1e-5  # a relative gap that is worth explaining; above the rounding of float32
_NEGLIGIBLE = 1e-3  # a field is taken to be at least this large
_JOLTS, _MARGIN = 12, 100  # rounding explains a gap if a jolt of its size opens a 100th of it

Fresh = Callable[[], AbstractContextManager[Any]]  # gives the agent as it starts a run


@dataclass(frozen=True)
class _Moment:
    """A snapshot of an agent during the cross-check: its numeric fields, and the actions that it
    took since the previous snapshot."""

    actions: list[int]
    fields: dict[str, Floats]


def disagreement(environment: Environment, fresh: Fresh, seconds: float) -> str:
    """Play an agent both compiled and interpreted, and return a phrase that says how the two
    differ. Return "" if they agree, or if rounding explains the difference."""
    twins = _Twins(environment, fresh, seconds)
    stops = sorted({*range(0, len(twins.rows.users), _STRIDE), len(twins.rows.users)})
    with warnings.catch_warnings(action="ignore"):
        try:
            if found := twins.first_apart(stops):
                stops = [*stops[: found[0]], *range(stops[found[0] - 1] + 1, stops[found[0]] + 1)]
                found = twins.first_apart(stops)
        except Exception as error:
            return f"played both ways, one raises {summarise(error)}"
        if not found:
            return ""
        index, slow, fast = found
        (gap, field), before = (
            _gap(slow[index], fast[index]),
            _gap(slow[index - 1], fast[index - 1]),
        )
        for seed in range(_JOLTS):
            try:
                jolted = twins.trace([0, *stops[index - 1 : index + 1]], jolt=(before[0], seed))
            except Exception:  # a jolted number is no fair input for every agent
                continue
            if _gap(slow[index], jolted[-1])[0] >= gap / _MARGIN:
                return ""
    return f"its {field} differs from decision {stops[index]} on"


class _Twins:
    """Plays the same decisions repeatedly with fresh copies of one agent, compiled or interpreted,
    so that the two forms can be compared."""

    def __init__(self, environment: Environment, fresh: Fresh, seconds: float) -> None:
        self.task, self.rows = environment.task, _stretch(environment)
        self._fresh, self._seconds = fresh, seconds
        self._start: dict[str, Array] = {}

    def first_apart(self, stops: list[int]) -> tuple[int, list[_Moment], list[_Moment]] | None:
        """Find where compiled and interpreted play first differ. `stops` has the numbers of
        decisions after which the two are compared.

        Returns the index of the first stop with a difference, together with the snapshots of both
        runs, or None if they agree.
        """
        slow = self.trace(stops, seconds=self._seconds)
        fast = self.trace(stops[: len(slow)], compiled=True)
        apart = (i for i in range(1, len(slow)) if _gap(slow[i], fast[i])[0] > _APART)
        return (index, slow, fast) if (index := next(apart, 0)) else None

    def trace(
        self,
        stops: Sequence[int],
        *,
        compiled: bool = False,
        jolt: tuple[float, int] | None = None,
        seconds: float = np.inf,
    ) -> list[_Moment]:
        """Play a fresh agent, and return a snapshot of it after each number of decisions in
        `stops`.

        `jolt`, a relative size and a seed, imitates rounding errors: the agent's fractional numbers
        are perturbed before it plays on to the last stop.
        """
        deadline = time.monotonic() + seconds
        with self._fresh() as agent:
            for name, _, value in _fields(agent):  # np.empty gives other numbers each time
                if isinstance(value, np.ndarray) and value.flags.writeable:
                    start = self._start.setdefault(name, value.flat[:_MOST_NUMBERS])
                    value.flat[: len(start)] = start
            moments, pending = [_moment([], agent)], Pending(self.task)
            for begin, end in pairwise(stops):
                rows = Block(**{key: part[begin:end] for key, part in arrays_of(self.rows).items()})
                if jolt and end == stops[-1]:
                    rng = np.random.default_rng(jolt[1])
                    rows = replace(rows, contexts=_jolted(rows.contexts, jolt[0], rng))
                    _jolt(agent, jolt[0], rng)
                actions = _Actions(self.task)
                with interpreting(not compiled):
                    if end > begin:
                        stretch = _Rows(self.task, rows)
                        play_through(stretch, agent, [actions], new_position(), pending=pending)
                moments.append(_moment(actions.taken, agent))
                if time.monotonic() > deadline:
                    break
        return moments


class _Rows(Environment):
    def __init__(self, task: Task, rows: Block) -> None:
        self.task, self._rows, self.gives_means = task, rows, False

    def blocks(self, size: int) -> Iterator[Block]:
        yield self._rows


class _Actions(Metric):
    def __init__(self, task: Task) -> None:
        self.taken: list[int] = []

    def update(self, block: Block, actions: Integers) -> None:
        self.taken += actions.tolist()


def _stretch(environment: Environment) -> Block:
    """Return the environment's first decisions as one block, for the cross-check to replay. An
    environment that reacts to actions is given each available action in turn."""
    task, parts, count = environment.task, [], 0
    width = task.actions + task.features * (task.actions if task.per_action else 1)
    most = min(_DECISIONS, 1 + 10 * _MOST_NUMBERS // width)
    with closing(iter(Stream(environment, new_position(), most))) as stream:  # type: ignore[type-var]
        for checked in stream:
            part = {
                key: rows[: most - count].copy() for key, rows in arrays_of(checked.block).items()
            }
            if task.late:
                part["delays"] = checked.delays[: most - count].copy()
            if task.changing_actions:
                part["available"] = checked.available[: most - count].copy()
            told = checked.block.told_rewards
            part["rewards"] = part["rewards"] if told is None else part.pop("told_rewards")
            part.pop("estimates", None)
            if reacts(environment):
                offered = np.flatnonzero(checked.available[0])
                reward = environment.react(int(offered[count % len(offered)]))
                part["rewards"][:] = checked_reward(reward, task)
            parts.append(part)
            if (count := count + len(part["users"])) >= most:
                break
    return Block(**{key: np.concatenate([part[key] for part in parts]) for key in parts[0]})


def _fields(owner: object, prefix: str = "", holders: tuple[int, ...] = ()) -> Iterator[Any]:
    """Find each number, array and random generator in an agent's state, and give its name, the
    object that holds it, and its value."""
    if id(owner) in holders:
        return
    for key, value in list(getattr(owner, "__dict__", {}).items()):
        if isinstance(value, list | tuple) and value and mark_of(type(value[0])):
            for index, part in enumerate(value[:_MOST_PARTS]):
                yield from _fields(part, f"{prefix}{key}[{index}].", (*holders, id(owner)))
        elif mark_of(type(value)) and not isinstance(value, Task):
            yield from _fields(value, f"{prefix}{key}.", (*holders, id(owner)))
        elif isinstance(value, np.random.Generator | int | float) or (
            isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf"
        ):
            yield prefix + key, owner, value


def _moment(actions: list[int], agent: object) -> _Moment:
    fields = {}
    for name, _, value in _fields(agent):
        if isinstance(value, np.random.Generator):  # any other draw makes all the difference
            value = hash(repr(value.bit_generator.state)) % 1009
        fields[name] = np.asarray(value).flat[:_MOST_NUMBERS].astype(float)
    return _Moment(actions, fields)


def _gap(first: _Moment, second: _Moment) -> tuple[float, str]:
    """Return the largest relative difference between two snapshots of an agent, and the name of the
    field that has it."""
    gaps = [(np.inf if first.actions != second.actions else 0.0, "action")]
    for name in first.fields.keys() & second.fields.keys():
        one, other = first.fields[name], second.fields[name]
        if one.shape != other.shape:
            gaps.append((np.inf, f"field {name}"))
        elif (unequal := (one != other) & ~(np.isnan(one) & np.isnan(other))).any():
            size = np.abs(one[np.isfinite(one)]).max(initial=_NEGLIGIBLE)
            gap = np.nan_to_num(np.abs(one - other)[unequal], nan=np.inf, posinf=np.inf).max()
            gaps.append((gap / size, f"field {name}"))
    return max(gaps)


def _jolt(agent: object, size: float, rng: np.random.Generator) -> None:
    for name, owner, value in _fields(agent):
        if isinstance(value, float | np.floating):
            vars(owner)[name.rpartition(".")[2]] = type(value)(_jolted(np.array(value), size, rng))
        elif isinstance(value, np.ndarray) and value.dtype.kind == "f" and value.flags.writeable:
            value[...] = _jolted(value, size, rng)


def _jolted(values: Array, size: float, rng: np.random.Generator) -> Array:
    """The values with random relative errors of up to `size`. Whole numbers stay as they are, since
    no rounding has touched them."""
    size = max(size, 4 * float(np.finfo(values.dtype).eps))
    moved = values * (1 + size * rng.uniform(-1, 1, values.shape))
    return np.where(values == np.round(values), values, moved)
