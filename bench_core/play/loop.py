"""The one loop. Compiled agents get it compiled; all others get it as it stands."""

from typing import Any

from bench_core.compiler.primitives import as_integer, lent_to, tidy
from bench_core.contracts.arrays import Floats


class InvalidAction(Exception):
    """Holds what `act` returned."""


def play(
    agent: Any,
    users: Any,
    contexts: Floats,
    rewards: Any,
    places: Any,
    marks: Any,
    actions: Any,
    watched: Floats | None,
    restarts: Any,
    position: Any,
) -> None:
    """Play a block into `actions`.

    `marks` holds the checkpoint that a decision completes, or -1. `position[0]` takes each
    decision's entry in `places`, so that a failure can be placed even when the process dies.
    `restarts`, unless it is None, takes true for each row and action that the agent restarted.
    """
    contexts = lent_to(agent, contexts)
    count = rewards.shape[1]
    for row in range(len(users)):
        user, context, position[0] = users[row], contexts[row], places[row]
        if user < 0:  # never; but this spares compiled code each test for an index from the end
            return
        action = as_integer(agent.act(user, context))
        if not 0 <= action < count:
            raise InvalidAction(action)
        actions[row] = action
        agent.learn(user, context, action, rewards[row, action])
        tidy(agent)
        if restarts is not None:
            for other in range(count):
                if agent.restarted(user, other):
                    restarts[row, other] = True
        if watched is not None and marks[row] >= 0:
            for index, value in enumerate(agent.watch(user)):
                watched[index, user, marks[row]] = value
