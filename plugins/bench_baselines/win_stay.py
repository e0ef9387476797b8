import numpy as np
from numpy.random import Generator

from bench_baselines.choosing import below
from bench_core import Agent, Floats, Task, compiled


@compiled
class WinStay(Agent):
    """Keep an action while it pays. A control that ignores the context.

    At the first miss it shuffles the other actions, puts the one that missed last, and goes
    round that order until one pays.
    """

    name = "win-stay"
    needs = ("binary-rewards",)

    def __init__(self, task: Task, rng: Generator) -> None:
        self.actions, self.rng = task.actions, rng
        self.order = rng.permuted(np.tile(np.arange(task.actions), (task.users, 1)), axis=1)
        self.place = np.zeros(task.users, np.int64)
        self.searching = np.zeros(task.users, np.bool_)

    def act(self, user: int, context: Floats) -> int:
        return int(self.order[user, self.place[user]])

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        if reward == 1:
            self.searching[user] = False
        elif self.searching[user]:
            self.place[user] = (self.place[user] + 1) % self.actions
        else:
            order, last = self.order[user], self.actions - 1
            order[self.place[user]], order[last] = order[last], action
            for end in range(last - 1, 0, -1):
                other = below(end + 1, self.rng)
                order[end], order[other] = order[other], order[end]
            self.place[user] = 0
            self.searching[user] = True
