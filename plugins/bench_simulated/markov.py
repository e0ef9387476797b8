"""The `markov` environment: a hidden Markov state decides the contexts and the mean rewards."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Interval
from numpy.random import Generator

from bench_core import Block, Environment, Floats, Integers, Task, corrupt, kernel
from bench_simulated.arrays import bernoulli, change_shares
from bench_simulated.parameters import Count, Share
from bench_simulated.user_turns import turns


class Markov(Environment):
    """A hidden Markov state with noisy contexts and rewards: the COMBINE paper's general setting.

    Each user starts in a uniformly random state. The state sets the centre of the Gaussian context,
    and each action's probability of paying 1.

    Args:
        states: The number of states. By default it is the number of rows in the matrices below, or
            5.
        horizon: The number of steps for each user.
        users: The number of users. They take turns, and each has a separate state.
        stay: The probability of staying in the same state. All other states are equally likely.
        transitions: A row of next-state probabilities for each state. It replaces `stay`.
        means: A row of the actions' means for each state. By default, the action with the state's
            number has 0.8, and the others have 0.2.
        centres: The mean context of each state. By default it is the state's one-hot vector.
        noise: The standard deviation of each feature around its centre.
        corruption: The probability that a context comes from a random state instead of the true
            one.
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
        given_matrix = transitions or means or centres
        count = states or (len(given_matrix) if given_matrix else 5)
        identity = np.eye(count)
        default_transitions = (
            identity * stay + (1 - identity) * (1 - stay) / (count - 1) if count > 1 else identity
        )
        self.transitions = _matrix("transitions", transitions, default_transitions)
        self.means = _matrix("means", means, np.where(identity, 0.8, 0.2))
        self.centres = _matrix("centres", centres, identity)
        totals = self.transitions.sum(axis=1, keepdims=True)
        if self.transitions.shape != identity.shape or not np.allclose(totals, 1, atol=1e-6):
            raise ValueError(f"transitions: each row needs {count} probabilities that sum to 1")
        self.transitions /= totals
        actions, features = self.means.shape[1], self.centres.shape[1]
        self.task = Task(actions=actions, features=features, users=users, horizon=horizon)
        self.noise, self.corruption = noise, corruption
        self.transition_rng, self.context_rng, self.reward_rng = rng.spawn(3)
        self.corruption_rng, self.false_state_rng, self.false_context_rng = rng.spawn(3)
        self.state = rng.integers(count, size=users)

    def blocks(self, size: int) -> Iterator[Block]:
        def false_contexts(count: int) -> Floats:
            false_states = (self.false_state_rng.random(count) * len(self.centres)).astype(np.int64)
            return self._contexts(false_states, self.false_context_rng)

        return corrupt(
            self._uncorrupted_blocks(size), self.corruption, false_contexts, self.corruption_rng
        )

    def _uncorrupted_blocks(self, size: int) -> Iterator[Block]:
        cumulative = self.transitions.cumsum(axis=1)
        for users, _ in turns(self.task, size):
            states = _advance_states(
                users, self.transition_rng.random(len(users)), self.state, cumulative
            )
            contexts, means = (
                self._contexts(states, self.context_rng),
                self.means.take(states, axis=0),
            )
            rewards = bernoulli(means, self.reward_rng)
            yield Block(users=users, contexts=contexts, means=means, rewards=rewards)

    def _contexts(self, states: Integers, rng: Generator) -> Floats:
        noise = rng.normal(0, self.noise, (len(states), self.task.features))
        return self.centres.take(states, axis=0) + noise

    def facts(self) -> dict[str, Any]:
        """Returns the true hidden Markov model, for oracles such as `mts`."""
        states, users = np.arange(len(self.means)), self.task.users
        successors = np.tile(states, (len(states), 1))
        chain = {"kinds": states, "successors": successors, "chances": self.transitions.copy()}
        model = {"chains": [chain], "chain_of_user": np.zeros(users, np.int64)}
        observations = {
            "means": self.means.copy(),
            "centres": self.centres.copy(),
            "noise": self.noise,
        }
        return {
            "hidden_model": {
                **model,
                **observations,
                "corruption": np.full(users, float(self.corruption)),
            }
        }

    def probes(self) -> dict[str, Floats]:
        return {"transitions": change_shares(self.transitions)}


def _matrix(key: str, rows: list[list[float]] | None, default: Floats) -> Floats:
    """Returns the parameter `key` as a matrix with a row for each state, or else `default`."""
    if rows is None:
        return default
    if len(rows) != len(default) or len({len(row) for row in rows}) != 1:
        raise ValueError(f"{key}: needs {len(default)} rows of one length, a row for each state")
    return np.array(rows, float)


@kernel
def _advance_states(
    users: Integers, draws: Floats, state: Integers, cumulative: Floats
) -> Integers:
    """Returns each decision's state, and moves that user's entry in `state` one step on.

    `cumulative` holds the cumulative sums of the rows of the transition matrix.
    """
    states = np.empty(users.size, np.int64)
    for row in range(users.size):
        current = state[users[row]]
        states[row] = current
        point = draws[row] * cumulative[current, -1]
        following = 0
        while cumulative[current, following] <= point:
            following += 1
        state[users[row]] = following
    return states
