"""Counts what is needed to judge an agent's estimate on a replayed log: its noise and support."""

from dataclasses import replace

import numpy as np

from bench_core.contracts.arrays import Floats, Integers
from bench_core.contracts.environment import Block, Environment
from bench_core.errors import ContractError
from bench_core.plan.user_groups import group_names
from bench_core.play.outcome import Outcome

# Row i is in fold i mod FOLDS, so that drift affects all folds alike. The number is prime, so that
# a short cycle in the rows, such as users who take turns, does not line up with the folds.
FOLDS = 101

# The arrays of a run. These three have a sum for each group of users and each fold.
ROWS, ESTIMATES, WEIGHTS = "log/rows", "log/estimates", "log/weights"
# These two have a number for each group.
TOLD, EFFECTIVE_SIZE = "log/rewards-told", "log/effective-sample-size"
# These two have a sum for each action: its plays, and their importance weights.
PLAYS, ACTION_WEIGHTS = "log/plays", "log/action-weights"


def as_logged(block: Block) -> tuple[Block, Integers]:
    """Return the block as the logging policy met it, and the logged actions. That policy's rewards
    are known, so they need no weights."""
    _, weights = _log_arrays(block)
    actions: Integers = weights.argmax(axis=1)
    return replace(block, estimates=block.rewards, importance_weights=np.sign(weights)), actions


def _log_arrays(block: Block) -> tuple[Floats, Floats]:
    if block.estimates is None or block.importance_weights is None:
        raise ContractError("the blocks of a replayed log need estimates and importance_weights")
    return block.estimates, block.importance_weights


class LogTally:
    """Sums one agent's estimates and importance weights over a run."""

    def __init__(self, environment: Environment) -> None:
        task, names = environment.task, group_names(environment)
        self._group_of = np.zeros(task.users, np.int64)
        if len(names) > 1:
            self._group_of[:] = [names.index(str(name)) for name in environment.groups]
        self._by_fold = {key: np.zeros((len(names), FOLDS)) for key in (ROWS, ESTIMATES, WEIGHTS)}
        self._squares, self._told = np.zeros(len(names)), np.zeros(len(names))
        self._plays, self._action_weights = np.zeros(task.actions), np.zeros(task.actions)
        # The rewards that are still on their way: the row at which each is due, and its group.
        self._due, self._due_groups = np.zeros(0, np.int64), np.zeros(0, np.int64)
        self._rows = 0

    def update(self, block: Block, actions: Integers, delays: Integers) -> None:
        played = np.arange(len(actions)), actions
        estimates, weights = (array[played] for array in _log_arrays(block))
        rows, groups = self._rows + played[0], self._group_of[block.users]
        self._rows += len(actions)

        cells = groups * FOLDS + rows % FOLDS
        for key, amounts in ((ROWS, None), (ESTIMATES, estimates), (WEIGHTS, weights)):
            sums = self._by_fold[key]
            sums += np.bincount(cells, amounts, sums.size).reshape(sums.shape)
        self._squares += np.bincount(groups, weights**2, len(self._squares))
        self._plays += np.bincount(actions, minlength=len(self._plays))
        self._action_weights += np.bincount(actions, weights, len(self._plays))

        waits = delays[played]
        due = np.append(self._due, (rows + waits)[waits >= 0])
        due_groups = np.append(self._due_groups, groups[waits >= 0])
        arrived = due < self._rows
        self._told += np.bincount(due_groups[arrived], minlength=len(self._told))
        self._due, self._due_groups = due[~arrived], due_groups[~arrived]

    def outcome(self) -> Outcome:
        outcome = {key: _with_everyone(sums) for key, sums in self._by_fold.items()}
        squares = _with_everyone(self._squares)
        # Kish's effective sample size. It is 0 if no row matched.
        effective = outcome[WEIGHTS].sum(axis=1) ** 2 / np.where(squares > 0, squares, 1)
        return outcome | {
            TOLD: _with_everyone(self._told),
            EFFECTIVE_SIZE: effective,
            PLAYS: self._plays,
            ACTION_WEIGHTS: self._action_weights,
        }


def _with_everyone(sums: Floats) -> Floats:
    """Fill in the first group, which stands for all users."""
    return np.concatenate([sums.sum(axis=0, keepdims=True), sums[1:]])
