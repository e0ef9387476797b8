"""The win-stay, lose-shift control."""

import numpy as np
from numpy.random import Generator

from bench_baselines.random_choice import below, is_available
from bench_core import Agent, Booleans, Floats, Task, compiled


@compiled
class WinStay(Agent):
    """Win-stay, lose-shift: keeps an action while it pays. A control that ignores the context.

    At the first miss (a reward of 0), it shuffles the other actions, and moves the action that
    missed to the end. It then goes round that order until an action pays. Unavailable actions are
    skipped.

    Under delay, each reward calls for one later play: of the same action after a win, and of the
    next after a miss. While no play is called for, it follows the latest reward. Until the first
    reward, it goes round the actions.

    Example:
        >>> import numpy as np
        >>> from bench_core import Task
        >>> task, rng = Task(actions=2, horizon=400), np.random.default_rng(0)
        >>> agent = WinStay(task, rng)
        >>> played = []
        >>> for paying in [0] * 200 + [1] * 200:  # the action that pays changes half way
        ...     played.append(agent.act(0, None))
        ...     agent.learn(0, None, played[-1], float(played[-1] == paying))
        >>> played[-100:].count(1)
        100
    """

    name = "win-stay"
    needs = ("binary-rewards",)

    def __init__(self, task: Task, rng: Generator) -> None:
        self.actions, self.rng = task.actions, rng
        self.order = rng.permuted(np.tile(np.arange(task.actions), (task.users, 1)), axis=1)
        self.place = np.zeros(task.users, np.int64)  # of the current action, in the order
        self.searching = np.zeros(task.users, np.bool_)
        self.late, self.may_stray = task.late, task.late or task.changing_actions
        self.owed = np.zeros((task.users, task.actions), np.int64)  # plays that rewards call for
        self.has_reward = np.zeros(task.users, np.bool_)

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        place = self.next_owed_place(user) if self.late else self.place[user]
        for _ in range(self.actions):
            if is_available(self.order[user, place], available):
                break
            place = (place + 1) % self.actions
        if self.late and not self.has_reward[user]:
            self.place[user] = (place + 1) % self.actions
        return int(self.order[user, place])

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        if self.may_stray:  # the reward may be that of another action than the current one
            for place in range(self.actions):
                if self.order[user, place] == action:
                    self.place[user] = place
        if reward == 1:
            self.searching[user] = False
        elif self.searching[user]:
            self.place[user] = (self.place[user] + 1) % self.actions
        else:
            self.start_search(user, action)
        if self.late:
            self.owed[user, self.order[user, self.place[user]]] += 1
            self.has_reward[user] = True

    def start_search(self, user: int, missed: int) -> None:
        """Draw a new random order in which to try the actions, after the action `missed` paid 0.

        That action goes to the end. The others are shuffled by Fisher and Yates's method.
        """
        order, last = self.order[user], self.actions - 1
        order[self.place[user]], order[last] = order[last], missed
        for end in range(last - 1, 0, -1):
            other = below(end + 1, self.rng)
            order[end], order[other] = order[other], order[end]
        self.place[user] = 0
        self.searching[user] = True

    def next_owed_place(self, user: int) -> int:
        """Return the position, in the user's order of actions, of the action to play under delay.

        Each reward that arrives queues one play. This takes a queued play if there is one, and
        otherwise returns the current position.
        """
        for offset in range(self.actions):
            place = (self.place[user] + offset) % self.actions
            if self.owed[user, self.order[user, place]] > 0:
                self.owed[user, self.order[user, place]] -= 1
                return int(place)
        return int(self.place[user])
