"""Checks what an environment yields, before any agent or metric sees it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bench_core.compiler.decorators import compiled, kernel
from bench_core.contracts.arrays import Array, Booleans, Floats, Integers
from bench_core.contracts.environment import Block, Environment, reacts
from bench_core.contracts.task import Task
from bench_core.errors import ContractError
from bench_core.play.current_step import DECISION, ENVIRONMENT

_BLOCK_NUMBERS = 200_000  # a block should stay in the processor's cache
_LARGEST = float(np.finfo(np.float64).max)
_REWARDS = {"binary": "0 or 1", "bounded": "from 0 to 1", "real": "finite"}


@dataclass(frozen=True)
class CheckedBlock:
    block: Block  # its arrays are contiguous and read-only
    decision_ids: Integers  # as in `position`
    checkpoints: Integers  # the checkpoint that each row completes, or -1

    @cached_property
    def available(self) -> Booleans:
        """The block's own, or all actions."""
        own = self.block.available
        return _read_only(np.ones(self.block.rewards.shape, bool)) if own is None else own

    @cached_property
    def delays(self) -> Integers:
        """The block's own, or no delay."""
        own = self.block.delays
        return _read_only(np.zeros(self.block.rewards.shape, np.int64)) if own is None else own


class Stream:
    """An environment's blocks, each checked once, whatever the number of agents that play it."""

    def __init__(self, environment: Environment, position: Integers, size: int = 0) -> None:
        self._environment, self._position = environment, position
        self._task = task = environment.task
        self._size = size or max(
            1, _BLOCK_NUMBERS // (task.actions + math.prod(task.context_shape) + 2)
        )
        self._checkpoints = np.append(task.checkpoints, -1)
        self._passed = np.zeros(task.users, np.int64)  # each user's number of checkpoints so far
        self.steps = np.zeros(task.users, np.int64)

    def __iter__(self) -> Iterator[CheckedBlock]:
        self._position[:] = -1, ENVIRONMENT
        for block in self._environment.blocks(self._size):
            if not isinstance(block, Block):
                raise ContractError(f"blocks must yield Block, not {type(block).__name__}")
            if np.size(block.users):
                yield self._checked(block)
                self._position[:] = -1, ENVIRONMENT
        if not self.steps.any():
            raise ContractError("blocks yielded no decision")

    def _checked(self, given: Block) -> CheckedBlock:
        task, block = self._task, self._with_fixed_types(given)
        users, rows = block.users, len(block.users)
        ids, checkpoints = np.empty(rows, np.int64), np.empty(rows, np.int64)
        row = _count_steps(users, self.steps, self._passed, self._checkpoints, ids, checkpoints)
        if row >= 0 and 0 <= users[row] < task.users:
            raise ContractError(f"user {users[row]} has more steps than the task's horizon")
        if row >= 0:
            raise ContractError(f"user {users[row]} is not in range({task.users})")
        means_are_rewards = given.means is given.rewards and not reacts(self._environment)
        for row, problem in self._bad_values(block, means_are_rewards):
            self._position[DECISION] = ids[row]
            raise ContractError(problem)
        return CheckedBlock(block, _read_only(ids), _read_only(checkpoints))

    def _with_fixed_types(self, given: Block) -> Block:
        task, reacting = self._task, reacts(self._environment)
        if np.asarray(given.users).dtype.kind not in "iu":
            raise ContractError("a block's users must be integers")
        users = _fixed("users", given.users, (np.size(given.users),), np.int64)
        rows, shape = len(users), (len(users), task.actions)
        if reacting and rows > 1:
            raise ContractError("an environment that reacts must yield one row at a time")
        means = given.means if self._environment.gives_means else np.full(shape, np.nan)
        arrays = {
            "users": users,
            "contexts": _fixed("contexts", given.contexts, (rows, *task.context_shape)),
            "rewards": _fixed("rewards", np.zeros(shape) if reacting else given.rewards, shape),
            "means": _fixed("means", means, shape),
        }
        if given.told_rewards is not None:
            if reacting:
                raise ContractError("an environment that reacts cannot give told_rewards")
            arrays["told_rewards"] = _fixed("told_rewards", given.told_rewards, shape)
        if given.estimates is not None:
            arrays["estimates"] = _fixed("estimates", given.estimates, shape)
        if given.importance_weights is not None:
            weights = _fixed("importance_weights", given.importance_weights, shape)
            arrays["importance_weights"] = weights
        if given.delays is not None:
            if not task.late:
                raise ContractError(
                    "a block has delays, so write Task(late=True, longest_delay=...)"
                )
            if np.asarray(given.delays).dtype.kind not in "iu":
                raise ContractError("a block's delays must be integers")
            arrays["delays"] = _fixed("delays", given.delays, shape, np.int64)
        if given.available is not None:
            if not task.changing_actions:
                raise ContractError("a block has available, so write Task(changing_actions=True)")
            if (mask := np.asarray(given.available)).dtype != bool and not np.isin(
                mask, (0, 1)
            ).all():
                raise ContractError("a block's available must be booleans")
            arrays["available"] = _fixed("available actions", mask, shape, bool)
        return Block(**arrays)

    def _bad_values(self, block: Block, means_are_rewards: bool) -> Iterator[tuple[int, str]]:
        """A row and what is wrong in it, for each array that has a bad value."""
        task, rows = self._task, len(block.users)
        has_means = self._environment.gives_means and not means_are_rewards
        for name, array, kind in (
            ("a context", block.contexts, "real"),
            ("a reward", block.rewards, task.rewards),
            ("a mean", block.means if has_means else None, "real"),
            ("a told reward", block.told_rewards, task.rewards),
            ("an estimate", block.estimates, "real"),
            ("an importance weight", block.importance_weights, "real"),
        ):
            if array is None:
                continue
            if (index := _first_unfit(array.reshape(-1), kind == "binary", *_range(kind))) >= 0:
                problem = f"{name} is {array.flat[index]}; it must be {_REWARDS[kind]}"
                yield index * rows // array.size, problem
        delays, longest = block.delays, task.longest_delay
        if delays is not None and (delays.min() < -1 or delays.max() > longest):
            row, action = np.argwhere((delays < -1) | (delays > longest))[0]
            allowed = f"from -1 to the task's longest_delay, {longest:,}"
            yield row, f"a delay is {delays[row, action]:,}; it must be {allowed}"
        if (weights := block.importance_weights) is not None:
            unfit = (np.count_nonzero(weights, axis=1) != 1) | (weights.sum(axis=1) < 1)
            if unfit.any():
                rule = "at least 1 for the logged action, and 0 for the others"
                yield int(np.argmax(unfit)), f"a row's importance weights must be {rule}"
        if block.available is not None and not (any_left := block.available.any(axis=1)).all():
            yield int(np.argmin(any_left)), "no action is available; at least one must be"


def checked_reward(value: Any, task: Task) -> float:
    """What an environment's `react` returned."""
    low, high = _range(task.rewards)
    number = isinstance(value, int | float | np.bool_ | np.number)
    if not number or not low <= value <= high or (task.rewards == "binary" and low < value < high):
        raise ContractError(f"a reward is {value}; it must be {_REWARDS[task.rewards]}")
    return float(value)


def _range(kind: str) -> tuple[float, float]:
    return (-_LARGEST, _LARGEST) if kind == "real" else (0.0, 1.0)


def _fixed(name: str, values: Any, shape: tuple[int, ...], kind: Any = np.float64) -> Array:
    array = np.ascontiguousarray(values, kind).view()
    if array.shape != shape:
        raise ContractError(f"a block's {name} have the shape {array.shape}; it must be {shape}")
    return _read_only(array)


def _read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array


@kernel
@compiled(boundscheck=False)
def _count_steps(
    users: Integers,
    steps: Integers,
    passed: Integers,
    checkpoints: Integers,
    ids: Integers,
    completed: Integers,
) -> int:
    """Count each user's steps, and fill in each row's id and the checkpoint that it completes.
    Returns the first row that the task has no room for, or -1."""
    for row in range(users.size):
        user = users[row]
        if not 0 <= user < steps.size or checkpoints[passed[user]] < 0:
            return row
        step = steps[user]
        ids[row], completed[row], steps[user] = step * steps.size + user, -1, step + 1
        if step + 1 == checkpoints[passed[user]]:
            completed[row] = passed[user]
            passed[user] += 1
    return -1


@kernel
@compiled(boundscheck=False)
def _first_unfit(values: Floats, ends_only: bool, low: float, high: float) -> int:
    fit = 0  # counting vectorises; leaving early does not
    for index in range(values.size):
        value = values[index]
        fit += ((value == low) | (value == high)) if ends_only else (low <= value) & (value <= high)
    if fit < values.size:
        for index in range(values.size):
            if not low <= values[index] <= high or (ends_only and low < values[index] < high):
                return index
    return -1
