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
from bench_simulated.turns import turns

_PROBED_STEPS, _MOST_POINTS = 2500, 2000


@dataclass(frozen=True)
class Group:
    users: Count | None = None
    instability: Share | None = None
    corruption: Share | None = None


class RandomWalk(Environment):
    """The COMBINE paper's simulator: a hidden walk decides which action pays.

    ω starts uniform on [0, 1], moves by ±c with equal odds, and is clipped. The state is its bin,
    the context is the state's one-hot, and the action that equals the state pays 1.

    Args:
        actions: K, the number of actions and of equal bins.
        horizon: Steps for each user.
        users: Users who take turns, each with a walk of their own.
        instability: c, the size of a move.
        corruption: The chance that a context is the one-hot of a random bin instead.
        groups: Named groups, each with its own `users`, `instability` and `corruption`. What a
            group leaves out, it takes from the keys above.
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

        def each(key: str, default: float) -> Floats:
            given = (getattr(group, key) for group in named.values())
            return np.repeat([float(default if value is None else value) for value in given], sizes)

        self.instability = each("instability", instability)
        self.corruption = each("corruption", corruption)
        self.moves, self.hits, self.garbage = rng.spawn(3)
        self.omega = rng.random(self.task.users)
        self.walks = {name: list[float]() for name in named}
        self.changes = np.zeros((actions, actions))

    def blocks(self, size: int) -> Iterator[Block]:
        actions = self.task.actions

        def garbage(count: int) -> Floats:
            return one_hot((self.garbage.random(count) * actions).astype(np.int64), actions)

        return corrupt(self._clean(size), self.corruption, garbage, self.hits)

    def _clean(self, size: int) -> Iterator[Block]:
        firsts = {name: self.groups.index(name) for name in self.walks}
        for users, steps in turns(self.task, size):
            path, states = np.empty(len(users)), np.empty(len(users), np.int64)
            draws = self.moves.random(len(users))
            _walk(users, draws, self.omega, self.instability, path, states, self.changes)
            if steps[0] < _PROBED_STEPS:
                for name, first in firsts.items():
                    self.walks[name] += path[(users == first) & (steps < _PROBED_STEPS)].tolist()
            truth = one_hot(states, self.task.actions)
            yield Block(users=users, contexts=truth, means=truth, rewards=truth)

    def facts(self) -> dict[str, Any]:
        sizes, owners = np.unique(self.instability, return_inverse=True)
        own = np.eye(self.task.actions)
        model = {"chains": [_chain(size, len(own)) for size in sizes], "chain_of_user": owners}
        seen = {"means": own, "centres": own, "noise": 0.0, "corruption": self.corruption.copy()}
        return {"hidden_model": {**model, **seen}}

    def probes(self) -> dict[str, Floats]:
        walks = {f"hidden-walk/{name}": np.array(walk) for name, walk in self.walks.items()}
        return {**walks, "transitions": change_shares(self.changes)}


def _chain(instability: float, bins: int) -> dict[str, NDArray[Any]]:
    """The walk on a lattice, with at least four points to a move and eight to a bin.

    A little chance of slipping by one point makes up for the walks that lie between points.
    """
    points = max(4, math.ceil(8 * bins * instability)) / instability if instability else 0
    last = max(bins, min(round(points), _MOST_POINTS))
    jump, slip = instability * last, 0.001 * (instability > 0)
    moving = min(jump, 1) ** 2  # a move shorter than the lattice's step is made less often
    moves = [0, *(side * max(1, round(jump)) + by for side in (-1, 1) for by in (-1, 0, 1))]
    chances = [1 - moving, *[moving / 2 * share for share in (slip, 1 - 2 * slip, slip)] * 2]
    states = np.arange(last + 1)
    return {
        "kinds": np.minimum(states * bins // last, bins - 1),
        "successors": np.clip(states[:, None] + moves, 0, last),
        "chances": np.tile(chances, (last + 1, 1)),
    }


@kernel
def _walk(
    users: Integers,
    draws: Floats,
    omega: Floats,
    instability: Floats,
    path: Floats,
    states: Integers,
    changes: Floats,
) -> None:
    bins = len(changes)
    for row in range(users.size):
        user = users[row]
        path[row] = now = omega[user]
        move = instability[user] if draws[row] < 0.5 else -instability[user]
        omega[user] = min(max(now + move, 0.0), 1.0)
        states[row], after = min(int(now * bins), bins - 1), min(int(omega[user] * bins), bins - 1)
        changes[states[row], after] += states[row] != after
