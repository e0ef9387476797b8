"""The `random-walk` environment: the simulator of the COMBINE paper."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bench_core import Block, Environment, Floats, Integers, Task, corrupt, kernel
from bench_simulated.arrays import change_shares, one_hot
from bench_simulated.parameters import Count, Share
from bench_simulated.user_turns import turns

_PROBED_STEPS = 2500  # the length of the hidden walk that the report draws
_MOST_POINTS = 2000  # limits the lattice that oracles are told, and so their time per step


@dataclass(frozen=True)
class Group:
    """The settings of one group of users. A value of None is taken from the environment."""

    users: Count | None = None
    instability: Share | None = None
    corruption: Share | None = None


class RandomWalk(Environment):
    """The COMBINE paper's simulator, in which a hidden random walk decides which action pays.

    Each user has a hidden position ω, which starts uniform on [0, 1]. At each step, ω moves up or
    down by c with equal probability, and is clipped to [0, 1]. That interval is cut into equal
    bins, one for each action. The action of the current bin pays 1, and the context is that bin's
    one-hot vector.

    Args:
        actions: K, the number of actions and of bins.
        horizon: The number of steps for each user.
        users: The number of users. They take turns, and each has a separate walk.
        instability: c, the size of a move.
        corruption: The probability that a context shows a random bin instead of the true one.
        groups: Named groups of users, each with its own `users`, `instability` and `corruption`. A
            key that a group leaves out has the value given above.
    """

    name = "random-walk"

    def __init__(
        self,
        rng: Generator,
        *,
        actions: Count = 5,
        horizon: Count = 2500,
        users: Count = 10,
        instability: Share = 0.01,
        corruption: Share = 0.0,
        groups: dict[str, Group] | None = None,
    ) -> None:
        named = groups or {"all": Group()}
        sizes = [group.users or users for group in named.values()]
        self.task = Task(actions=actions, features=actions, users=sum(sizes), horizon=horizon)
        self.groups = [name for name, size in zip(named, sizes) for _ in range(size)]

        def per_user(key: str, default: float) -> Floats:
            given = (getattr(group, key) for group in named.values())
            return np.repeat([float(default if value is None else value) for value in given], sizes)

        self.instability = per_user("instability", instability)
        self.corruption = per_user("corruption", corruption)
        self.move_rng, self.corruption_rng, self.false_context_rng = rng.spawn(3)
        self.omega = rng.random(self.task.users)
        self.walks = {name: list[float]() for name in named}
        self.changes = np.zeros((actions, actions))

    def blocks(self, size: int) -> Iterator[Block]:
        actions = self.task.actions

        def false_contexts(count: int) -> Floats:
            return one_hot(
                (self.false_context_rng.random(count) * actions).astype(np.int64), actions
            )

        return corrupt(
            self._uncorrupted_blocks(size), self.corruption, false_contexts, self.corruption_rng
        )

    def _uncorrupted_blocks(self, size: int) -> Iterator[Block]:
        first_users = {name: self.groups.index(name) for name in self.walks}
        for users, steps in turns(self.task, size):
            path, states = np.empty(len(users)), np.empty(len(users), np.int64)
            draws = self.move_rng.random(len(users))
            _advance_walks(users, draws, self.omega, self.instability, path, states, self.changes)
            if steps[0] < _PROBED_STEPS:
                for name, first in first_users.items():
                    self.walks[name] += path[(users == first) & (steps < _PROBED_STEPS)].tolist()
            truth = one_hot(states, self.task.actions)
            yield Block(users=users, contexts=truth, means=truth, rewards=truth)

    def facts(self) -> dict[str, Any]:
        """Returns a hidden Markov model that approximates the walk, for oracles such as `mts`."""
        sizes, chain_of_user = np.unique(self.instability, return_inverse=True)
        identity = np.eye(self.task.actions)
        model = {
            "chains": [_lattice_chain(size, len(identity)) for size in sizes],
            "chain_of_user": chain_of_user,
        }
        observations = {
            "means": identity,
            "centres": identity,
            "noise": 0.0,
            "corruption": self.corruption.copy(),
        }
        return {"hidden_model": {**model, **observations}}

    def probes(self) -> dict[str, Floats]:
        walks = {f"hidden-walk/{name}": np.array(walk) for name, walk in self.walks.items()}
        return {**walks, "transitions": change_shares(self.changes)}


def _lattice_chain(instability: float, bins: int) -> dict[str, NDArray[Any]]:
    """Approximates the hidden random walk by a Markov chain on evenly spaced points, which an
    oracle can be told.

    The lattice has at least four points per move and eight per bin, up to `_MOST_POINTS`. The true
    walk can lie between points, so a move has a small chance of missing by one point. The result
    gives each point's bin ("kinds"), its possible next points, and their probabilities.
    """
    if instability:
        points = max(4, math.ceil(8 * bins * instability)) / instability
        slip = 0.001
    else:
        points, slip = 0.0, 0.0
    last = max(bins, min(round(points), _MOST_POINTS))
    jump = instability * last  # the length of a move, in lattice points
    moving = min(jump, 1) ** 2  # a move shorter than the lattice's step is made less often
    moves, chances = [0], [1 - moving]
    for direction in (-1, 1):
        for error, share in ((-1, slip), (0, 1 - 2 * slip), (1, slip)):
            moves.append(direction * max(1, round(jump)) + error)
            chances.append(moving / 2 * share)
    states = np.arange(last + 1)
    return {
        "kinds": np.minimum(states * bins // last, bins - 1),
        "successors": np.clip(states[:, None] + moves, 0, last),
        "chances": np.tile(chances, (last + 1, 1)),
    }


@kernel
def _advance_walks(
    users: Integers,
    draws: Floats,
    omega: Floats,
    instability: Floats,
    path: Floats,
    states: Integers,
    changes: Floats,
) -> None:
    """Moves the hidden random walk of each decision's user by one step. `omega` holds the users'
    positions, and is updated in place.

    It writes the position and the bin before the move into `path` and `states`, and counts each
    move from one bin to another in `changes`.
    """
    bins = len(changes)
    for row in range(users.size):
        user = users[row]
        current = omega[user]
        path[row] = current
        move = instability[user] if draws[row] < 0.5 else -instability[user]
        omega[user] = min(max(current + move, 0.0), 1.0)
        states[row] = min(int(current * bins), bins - 1)
        next_state = min(int(omega[user] * bins), bins - 1)
        if next_state != states[row]:
            changes[states[row], next_state] += 1
