from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Interval
from numpy.random import Generator

from bench_core import Block, Environment, Floats, Integers, Task, corrupt, kernel
from bench_simulated.arrays import bernoulli, change_shares
from bench_simulated.parameters import Count, Share
from bench_simulated.turns import turns


class Markov(Environment):
    """The COMBINE paper's general setting: a hidden Markov state, and noisy rewards.

    Each user's state starts uniform. A state has a Gaussian context, and a Bernoulli mean for
    each action.

    Args:
        states: The number of states; by default, the rows of the matrices given, or 5.
        horizon: Steps for each user.
        users: Users who take turns, each with a state of their own.
        stay: The chance of keeping the state; the others are equally likely.
        transitions: In place of `stay`, a row of next-state probabilities for each state.
        means: A row of the actions' means for each state. By default, a state's own action has
            0.8 and the others 0.2.
        centres: The mean context of each state; by default, its one-hot.
        noise: The standard deviation of each feature round its centre.
        corruption: The chance that a context comes from a random state instead.
    """

    name = "markov"

    def __init__(
        self,
        rng: Generator,
        *,
        states: Annotated[int, Interval(ge=1, le=1000)] | None = None,
        horizon: Count = 2500,
        users: Count = 10,
        stay: Share = 0.98,
        transitions: list[list[Share]] | None = None,
        means: list[list[Share]] | None = None,
        centres: list[list[float]] | None = None,
        noise: Annotated[float, Ge(0)] = 0.5,
        corruption: Share = 0.0,
    ) -> None:
        count = states or len(transitions or means or centres or range(5))
        own = np.eye(count)
        moving = own * stay + (1 - own) * (1 - stay) / (count - 1) if count > 1 else own
        self.transitions = _matrix("transitions", transitions, moving)
        self.means = _matrix("means", means, np.where(own, 0.8, 0.2))
        self.centres = _matrix("centres", centres, own)
        totals = self.transitions.sum(axis=1, keepdims=True)
        if self.transitions.shape != own.shape or not np.allclose(totals, 1, atol=1e-6):
            raise ValueError(f"transitions: each row needs {count} probabilities that sum to 1")
        self.transitions /= totals
        actions, features = self.means.shape[1], self.centres.shape[1]
        self.task = Task(actions=actions, features=features, users=users, horizon=horizon)
        self.noise, self.corruption = noise, corruption
        self.moves, self.jitter, self.luck, self.hits, self.decoys, self.garbage = rng.spawn(6)
        self.state = rng.integers(count, size=users)

    def blocks(self, size: int) -> Iterator[Block]:
        def garbage(count: int) -> Floats:
            decoys = (self.decoys.random(count) * len(self.centres)).astype(np.int64)
            return self._contexts(decoys, self.garbage)

        return corrupt(self._clean(size), self.corruption, garbage, self.hits)

    def _clean(self, size: int) -> Iterator[Block]:
        cumulative = self.transitions.cumsum(axis=1)
        for users, _ in turns(self.task, size):
            states = _chain(users, self.moves.random(len(users)), self.state, cumulative)
            contexts, means = self._contexts(states, self.jitter), self.means.take(states, axis=0)
            rewards = bernoulli(means, self.luck)
            yield Block(users=users, contexts=contexts, means=means, rewards=rewards)

    def _contexts(self, states: Integers, rng: Generator) -> Floats:
        noise = rng.normal(0, self.noise, (len(states), self.task.features))
        return self.centres.take(states, axis=0) + noise

    def facts(self) -> dict[str, Any]:
        states, users = np.arange(len(self.means)), self.task.users
        successors = np.tile(states, (len(states), 1))
        chain = {"kinds": states, "successors": successors, "chances": self.transitions.copy()}
        model = {"chains": [chain], "chain_of_user": np.zeros(users, np.int64)}
        seen = {"means": self.means.copy(), "centres": self.centres.copy(), "noise": self.noise}
        return {
            "hidden_model": {**model, **seen, "corruption": np.full(users, float(self.corruption))}
        }

    def probes(self) -> dict[str, Floats]:
        return {"transitions": change_shares(self.transitions)}


def _matrix(key: str, rows: list[list[float]] | None, default: Floats) -> Floats:
    if rows is None:
        return default
    if len(rows) != len(default) or len({len(row) for row in rows}) != 1:
        raise ValueError(f"{key}: needs {len(default)} rows of one length, a row for each state")
    return np.array(rows, float)


@kernel
def _chain(users: Integers, draws: Floats, state: Integers, cumulative: Floats) -> Integers:
    states = np.empty(users.size, np.int64)
    for row in range(users.size):
        states[row] = now = state[users[row]]
        after, point = 0, draws[row] * cumulative[now, -1]
        while cumulative[now, after] <= point:
            after += 1
        state[users[row]] = after
    return states
