"""The loop in which an agent acts and learns.

It is compiled for compiled agents, and runs as plain Python for all others.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from bench_core.compiler.decorators import compiled
from bench_core.compiler.primitives import as_integer, free_replaced_parts, lent_read_only, lent_to
from bench_core.contracts.arrays import Floats
from bench_core.contracts.task import Task

# The columns of `Pending.queue`. The first three describe the decision that was made in a slot.
# The last two are the ends of the list of decisions whose rewards fall due in that slot.
_USER, _ACTION, _NEXT, _FIRST_DUE, _LAST_DUE = range(5)


class InvalidAction(Exception):
    """Raised when an agent's `act` returns something that is not one of the task's actions. It
    holds the returned value."""


class UnavailableAction(Exception):
    """Raised when an agent's `act` returns an action that is not available at this decision. It
    holds that action."""


class Pending:
    """The late rewards that an agent has earned but not yet received, in a calendar queue.

    Decisions take the slots of a ring in turn, and the ring is one longer than the longest delay.
    Each slot heads a linked list of the decisions that fall due there, in the order of play. So
    the time for a decision does not depend on the delay.
    """

    def __init__(self, task: Task) -> None:
        slots = min(task.longest_delay, task.horizon * task.users) + 1
        self.queue = np.full((slots, 5), -1, np.int64)
        self.rewards = np.zeros(slots)
        self.contexts = np.zeros((slots, *task.context_shape))
        self.decisions = 0  # that have been played so far


@cache
def loop_for(with_available: bool, with_age: bool) -> Callable[..., None]:
    """Return the act-and-learn loop for one kind of agent. The flags say whether `act` gets the
    argument `available`, and whether `learn` gets `age`.

    The flags are constants of the function that is returned, so the compiler leaves out the calls
    that do not fit the agent.
    """

    def play(
        agent: Any,
        users: Any,
        contexts: Floats,
        rewards: Any,
        decision_ids: Any,
        checkpoints: Any,
        actions: Any,
        available: Any,
        delays: Any,
        restarts: Any,
        alarms: Any,
        watched: Floats | None,
        queue: Any,
        held_rewards: Any,
        held_contexts: Any,
        slot: int,
        position: Any,
    ) -> None:
        """Play the rows of a block, and write each row's action into `actions`.

        Args:
            rewards: What the agent is told for each row and action.
            decision_ids: Each row's id. `position[0]` takes it, so that a failure can be placed
                even when the process dies.
            checkpoints: The checkpoint that each row completes, or -1.
            available: Each row's mask, if the loop is `with_available`.
            delays: Each row's and action's delay, if the loop is `with_age`.
            restarts: Unless None, takes true for each row and action that the agent restarted.
            alarms: Each user's restarts since their last decision, which late rewards can cause.
            watched: Takes the agent's watched numbers at each checkpoint, unless it is None.
            queue: With `held_rewards` and `held_contexts`, the arrays of `Pending`.
            slot: The first row's slot in them.
        """
        contexts = lent_to(agent, contexts)
        if with_age:  # no agent gets these whole, and they outlive the call
            queue, held_contexts = lent_to(None, queue), lent_to(None, held_contexts)
        count = rewards.shape[1]
        for row in range(len(users)):
            user, context, position[0] = users[row], contexts[row], decision_ids[row]
            if user < 0:  # never; but compiled code can then skip its tests for negative indices
                return

            if with_available:
                mask = lent_read_only(agent, available[row])
                action = as_integer(agent.act(user, context, available=mask))
            else:
                action = as_integer(agent.act(user, context))
            if not 0 <= action < count:
                raise InvalidAction(action)
            if with_available and not available[row, action]:
                raise UnavailableAction(action)
            actions[row] = action

            if not with_age:
                agent.learn(user, context, action, rewards[row, action])
                free_replaced_parts(agent)
                if alarms is not None:
                    _ask_for_restarts(agent, user, alarms)
            else:
                slots, reward = len(held_rewards), rewards[row, action]
                if 0 <= delays[row, action] < slots:  # a longer one outlasts the run
                    _enqueue(queue, slot, delays[row, action], user, action)
                    held_rewards[slot] = reward
                    if context.size:
                        held_contexts[slot] = context
                due, queue[slot, _FIRST_DUE] = queue[slot, _FIRST_DUE], -1
                while due >= 0:
                    agent.learn(
                        queue[due, _USER],
                        lent_read_only(agent, held_contexts[due]),
                        queue[due, _ACTION],
                        held_rewards[due],
                        age=slot - due if slot >= due else slot - due + slots,
                    )
                    free_replaced_parts(agent)
                    if alarms is not None:
                        _ask_for_restarts(agent, queue[due, _USER], alarms)
                    due = queue[due, _NEXT]
                slot = slot + 1 if slot + 1 < slots else 0

            if alarms is not None:
                for other in range(count):
                    restarts[row, other], alarms[user, other] = alarms[user, other], False
            if watched is not None and checkpoints[row] >= 0:
                for index, value in enumerate(agent.watch(user)):
                    watched[index, user, checkpoints[row]] = value

    return play


@compiled(boundscheck=False)
def _enqueue(queue: Any, slot: int, delay: int, user: int, action: int) -> None:
    """Schedule the reward of the decision in the ring's `slot` to be delivered `delay` decisions
    later, after any others that are due then."""
    queue[slot, _USER], queue[slot, _ACTION], queue[slot, _NEXT] = user, action, -1
    due = slot + delay if slot + delay < len(queue) else slot + delay - len(queue)
    if queue[due, _FIRST_DUE] < 0:
        queue[due, _FIRST_DUE] = slot
    else:
        queue[queue[due, _LAST_DUE], _NEXT] = slot
    queue[due, _LAST_DUE] = slot


@compiled
def _ask_for_restarts(agent: Any, user: int, alarms: Any) -> None:
    for action in range(alarms.shape[1]):
        if agent.restarted(user, action):
            alarms[user, action] = True
