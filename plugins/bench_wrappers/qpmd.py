"""QPM-D: queues late rewards, so that an agent that expects each reward at once can take them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np
from annotated_types import Predicate
from numpy.random import Generator

from bench_baselines import KLUCB
from bench_core import Agent, Floats, Task, compiled
from bench_gaussian.ucb import GaussianUCB
from bench_wrappers.base_copies import AgentFactory, BaseCopies, needs_context

# The most queued rewards that the base gets during one decision, which bounds the decision's time.
_MOST_REPLAYS = 32
# All queues together hold this many rewards (32 MB), unless that leaves each too short to be used.
_TOTAL_CAPACITY, _LEAST_CAPACITY = 2**22, 8
_NO_REQUEST = -1


def _is_context_free(base: type) -> bool:
    """qpm-d hands its base the rewards of earlier decisions, so the base must need no context."""
    return not needs_context(base)


def _agents_in(base: Any) -> Iterator[Any]:
    """Yield the base agent and every value nested in its parameters, such as an agent it wraps."""
    yield base
    if isinstance(base, partial):
        for value in base.keywords.values():
            yield from _agents_in(value)


@compiled
class RewardQueues:
    """A first-in, first-out queue for each user and action, which drops its oldest when full."""

    def __init__(self, users: int, actions: int, capacity: int) -> None:
        self.capacity = capacity
        self.rewards = np.zeros((users, actions, capacity))
        self.oldest = np.zeros((users, actions), np.int64)
        self.lengths = np.zeros((users, actions), np.int64)

    def push(self, user: int, action: int, reward: float) -> None:
        if self.lengths[user, action] == self.capacity:
            self.pop(user, action)
        end = (self.oldest[user, action] + self.lengths[user, action]) % self.capacity
        self.rewards[user, action, end] = reward
        self.lengths[user, action] += 1

    def pop(self, user: int, action: int) -> float:
        oldest = self.oldest[user, action]
        self.oldest[user, action] = (oldest + 1) % self.capacity
        self.lengths[user, action] -= 1
        return float(self.rewards[user, action, oldest])


@compiled
class QPMD(Agent):
    """Lets any context-free agent take late rewards, by queueing them for each action.

    Each user has a copy of the base, which sees `act` and `learn` alternate strictly. When the base
    asks for an action that has a reward queued, it gets that reward at once, and is asked again.
    Otherwise that action is played until one of its rewards arrives. With no delay, it plays as
    its base does. A queued reward may be old, so a base that forgets follows drift less closely.

    Three limits are ours. A decision replays at most 32 queued rewards. A queue holds the longest
    delay's worth of rewards, or its share of 32 MB, and then drops its oldest. A base that has had
    `horizon` rewards is replaced by a fresh one, since it was promised no more. Changing actions
    are not taken, because the base cannot take back a request for an action that has gone.

    Joulani, György and Szepesvári, "Online Learning under Delayed Feedback" (2013).

    Example:
        >>> task = Task(actions=2, horizon=200, longest_delay=10)
        >>> agent, played = QPMD(task, np.random.default_rng(0)), []
        >>> for step in range(200):
        ...     played.append(agent.act(0, None))
        ...     if step >= 10:
        ...         action = played[step - 10]
        ...         agent.learn(0, None, action, [0.2, 0.8][action], age=10)
        >>> played[100:].count(1) > 85
        True

    Args:
        base: The agent that it wraps; by default klucb, or gaussian-ucb for real rewards. It gets
            no context.
        opening: Whether the actions take turns until a user's first reward arrives, which fills
            the queues that the base will ask for first. Set it to false for the paper's rule,
            which repeats the base's first choice.
    """

    name = "qpm-d"
    adapts = ("late-rewards",)

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        base: Annotated[type[Agent] | None, Predicate(_is_context_free)] = None,
        opening: bool = True,
    ) -> None:
        if any(needs_context(each) for each in _agents_in(base)):
            raise ValueError(f"base: {_is_context_free.__doc__}")
        default_base: AgentFactory = GaussianUCB if task.rewards == "real" else KLUCB
        base_task = replace(task, features=0, per_action=False, late=False, longest_delay=0)
        self.copies = BaseCopies(base_task, rng, base or default_base)
        self.actions, self.horizon, self.no_context = task.actions, task.horizon, np.zeros(0)

        share = max(_TOTAL_CAPACITY // (task.users * task.actions), _LEAST_CAPACITY)
        self.queues = RewardQueues(task.users, task.actions, min(task.longest_delay + 1, share))
        self.requests = np.full(task.users, _NO_REQUEST)  # the action that each base waits for
        self.base_steps = np.zeros(task.users, np.int64)
        self.in_opening = np.full(task.users, opening)
        self.turns = np.zeros(task.users, np.int64)  # decisions made in the opening

    def act(self, user: int, context: Floats) -> int:
        action = self.request(user)
        if self.in_opening[user]:
            action = (action + self.turns[user]) % self.actions
            self.turns[user] += 1
            return int(action)
        for _ in range(_MOST_REPLAYS):
            if self.queues.lengths[user, action] == 0:
                break
            self.answer(user)
            action = self.request(user)
        return action

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        self.in_opening[user] = False
        self.queues.push(user, action, reward)
        if self.requests[user] == action:
            self.answer(user)

    def request(self, user: int) -> int:
        """Return the action whose reward the user's base agent is waiting for.

        If the base agent is not waiting, it is first asked to choose an action.
        """
        if self.requests[user] == _NO_REQUEST:
            action = self.copies.act(user, 0, self.no_context)
            if not 0 <= action < self.actions:
                raise ValueError("the base of qpm-d returned an action outside range(task.actions)")
            self.requests[user] = action
        return int(self.requests[user])

    def answer(self, user: int) -> None:
        """Give the user's base agent the oldest queued reward of the action that it last chose."""
        action = int(self.requests[user])
        self.copies.learn(user, 0, self.no_context, action, self.queues.pop(user, action), 0)
        self.requests[user] = _NO_REQUEST
        self.base_steps[user] += 1
        if self.base_steps[user] == self.horizon:
            self.copies.restart(user, 0)
            self.base_steps[user] = 0
