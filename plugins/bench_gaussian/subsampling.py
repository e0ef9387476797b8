"""Duels between a leader and its challengers, on equally many rewards.

A challenger that pays less is played only when the window has too few of its rewards:

>>> agent = SWLBSDA(Task(actions=2, horizon=300), np.random.default_rng(0), window=100)
>>> for _ in range(300):
...     action = agent.act(0, None)
...     agent.learn(0, None, action, [-5000.0, 70.0][action])
>>> agent.counts[0].tolist()
[6, 294]
"""

import math
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from bench_baselines import below, best_of
from bench_baselines.parameters import WINDOWS, Count, window_for
from bench_core import Agent, Floats, Task, compiled

_USER = np.dtype(
    [(name, np.int64) for name in ("steps", "round", "leader", "led_since", "waiting")], align=True
)


@compiled
class SWLBSDA(Agent):
    """SW-LB-SDA for each user: last-block subsampling on a sliding window. It needs no σ or range.

    A challenger is played if its mean is at least that of as many of the leader's last rewards.
    As in the authors' code, the window counts steps, not rounds. Baudry, Russac and Cappé, "On
    Limited-Memory Subsampling Strategies for Bandits" (2021).

    Args:
        changes: Υ, the number of changes that it is tuned for.
        window: τ; by default 2√(T ln T / Υ).
    """

    name = "sw-lb-sda"
    tuning: ClassVar = {"window": WINDOWS}

    def __init__(
        self, task: Task, rng: Generator, *, changes: Count = 4, window: Count | None = None
    ) -> None:
        self.rng, self.actions = rng, task.actions
        self.window = min(window or window_for(task, changes), task.horizon)
        self.floor = max(math.log(self.window) ** (1 / 3), 1.0)
        self.few = math.log(self.window) ** 2
        shape = (task.users, task.actions)
        self.users, self.played_in = np.zeros(task.users, _USER), np.zeros(shape, np.int64)
        self.queue = np.tile(np.arange(task.actions), (task.users, 1))
        self.users["waiting"] = task.actions
        self.counts, self.pulls = np.zeros(shape, np.int64), np.zeros(shape, np.int64)  # ever; in τ
        self.past_actions = np.zeros((task.users, self.window), np.int16)
        self.totals = np.zeros((*shape, self.window + 1))  # a ring of each action's running totals
        self.scores = np.zeros(task.actions)

    def act(self, user: int, context: Floats) -> int:
        own, queue = self.users[user], self.queue[user]
        if own["waiting"] == 0:
            own["round"] += 1
            self.elect(user)
            self.duel(user)
        place = below(own["waiting"], self.rng) if own["waiting"] > 1 else 0
        own["waiting"] -= 1
        action, queue[place] = queue[place], queue[own["waiting"]]
        return int(action)

    def elect(self, user: int) -> None:
        own, pulls = self.users[user], self.pulls[user]
        enough, most = min(own["round"], self.window) / self.actions, 0
        open_to_all = pulls[own["leader"]] < enough / 2
        for action in range(self.actions):
            fresh = self.played_in[user, action] == own["round"] - 1 and pulls[action] >= enough
            stands = open_to_all or fresh or action == own["leader"]
            self.scores[action] = pulls[action] if stands else -1
            most = max(most, int(self.scores[action]))
        for action in range(self.actions):
            tied = self.scores[action] == most
            self.scores[action] = self.latest(user, action, most) if tied else -np.inf
        leader = best_of(self.scores, self.rng)
        if leader != own["leader"]:
            own["leader"], own["led_since"] = leader, own["round"]

    def duel(self, user: int) -> None:
        own, pulls = self.users[user], self.pulls[user]
        leader, long_ago = own["leader"], own["round"] - (self.actions - 1) * self.few
        idle = max(own["led_since"], self.played_in[user, leader]) <= long_ago
        for action in range(self.actions):
            count = pulls[action]
            if count < self.floor or (
                action != leader
                and (
                    self.beats(user, action, leader)
                    or (idle and count <= self.few and self.played_in[user, action] <= long_ago)
                )
            ):
                self.queue[user, own["waiting"]] = action
                own["waiting"] += 1
        if own["waiting"] == 0:
            self.queue[user, 0], own["waiting"] = leader, 1

    def beats(self, user: int, action: int, leader: int) -> bool:
        count = self.pulls[user, action]
        block = min(count, self.pulls[user, leader])
        return bool(
            self.latest(user, action, count) * block >= self.latest(user, leader, block) * count
        )

    def latest(self, user: int, action: int, count: int) -> float:
        """The sum of an action's last rewards."""
        ring = self.totals[user, action]
        end = self.counts[user, action] % ring.size
        return float(ring[end] - ring[end - count])

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        own, ring = self.users[user], self.totals[user, action]
        slot = own["steps"] % self.window
        if own["steps"] >= self.window:
            self.pulls[user, self.past_actions[user, slot]] -= 1
        self.past_actions[user, slot], self.played_in[user, action] = action, own["round"]
        own["steps"] += 1
        self.pulls[user, action] += 1
        self.counts[user, action] += 1
        end = self.counts[user, action] % ring.size
        ring[end] = ring[end - 1] + reward
