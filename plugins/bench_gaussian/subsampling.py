"""The agent `sw-lb-sda` (sliding-window last-block subsampling duelling algorithm).

It compares actions on subsamples of equal size, and so needs no model of the noise.
"""

import math
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from bench_baselines import below, best_of, is_available
from bench_baselines.parameters import WINDOWS, Count, window_for
from bench_baselines.pending_plays import PendingPlays
from bench_baselines.recent_rewards import RecentRewards, capped_length
from bench_core import Agent, Booleans, Floats, Task, compiled

_USER = np.dtype(
    [
        ("round", np.int64),
        ("leader", np.int64),
        ("led_since", np.int64),  # the round in which the leader took over
        ("waiting", np.int64),  # how many actions of this round are still to be played
    ],
    align=True,
)


@compiled
class SWLBSDA(Agent):
    """Last-block subsampling on a sliding window, which needs neither σ nor a range of rewards.

    Play goes in rounds, for each user. The leader is the action with the most rewards in the
    window. A challenger with n rewards is played if their mean is at least that of the leader's
    last n rewards, or if n is very small. If no challenger qualifies, the leader is played. As in
    the authors' code, the window counts steps, not rounds.

    Under delay, the window holds the most recently played of the rewards received, and pending
    plays count towards a very small n. A round is among the available actions. If the leader is
    not one of them, the one with the most rewards stands in.

    Baudry, Russac and Cappé, "On Limited-Memory Subsampling Strategies for Bandits" (2021).

    Example:
        >>> import numpy as np
        >>> rng, played = np.random.default_rng(0), []
        >>> agent = SWLBSDA(Task(actions=2, horizon=400, rewards="real"), rng)
        >>> for means in [(5010, 5000)] * 200 + [(4990, 5000)] * 200:
        ...     played.append(action := agent.act(0, None))
        ...     agent.learn(0, None, action, rng.normal(means[action], 5))
        >>> played[100:200].count(0) > 80, played[300:].count(1) > 80
        (True, True)

    Args:
        changes: Υ, the number of changes that you expect. It only sets the default window.
        window: τ, the number of steps that it remembers; by default 2√(T ln T / Υ). Shorten it if
            changes are frequent, and lengthen it if the rewards are noisy.
    """

    name = "sw-lb-sda"
    tuning: ClassVar = {"window": WINDOWS}

    def __init__(
        self, task: Task, rng: Generator, *, changes: Count = 4, window: Count | None = None
    ) -> None:
        self.rng, self.actions = rng, task.actions
        self.window = min(window or window_for(task, changes), task.horizon)
        self.window = capped_length(self.window, task.users * task.actions)
        # An action with fewer rewards than `floor` in the window is always played. One with at
        # most `few` is played when both it and the leader have long been idle.
        self.floor = max(math.log(self.window) ** (1 / 3), 1.0)
        self.few = math.log(self.window) ** 2

        shape = (task.users, task.actions)
        self.users = np.zeros(task.users, _USER)
        self.users["waiting"] = task.actions
        self.queue = np.tile(np.arange(task.actions), (task.users, 1))  # this round's actions
        self.played_in = np.zeros(shape, np.int64)  # the round of each action's latest play
        self.counts = np.zeros(shape, np.int64)  # rewards ever received
        self.pulls = np.zeros(shape, np.int64)  # rewards in the window
        self.recent = RecentRewards(task.users, self.window, task.late)
        self.late, self.pending_plays = task.late, PendingPlays(task, False)
        self.totals = np.zeros((*shape, self.window + 1))  # a ring of each action's running totals
        self.scores = np.zeros(task.actions)

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        own, queue = self.users[user], self.queue[user]
        if available is not None:
            self.unqueue_unavailable(user, available)
        if own["waiting"] == 0:
            own["round"] += 1
            self.elect(user)
            self.duel(user, available)
        place = below(own["waiting"], self.rng) if own["waiting"] > 1 else 0
        action = int(queue[place])
        own["waiting"] -= 1
        queue[place] = queue[own["waiting"]]
        if self.late:
            self.pending_plays.add(user, action)
            self.played_in[user, action] = own["round"]
        return action

    def unqueue_unavailable(self, user: int, available: Booleans) -> None:
        queue, kept = self.queue[user], 0
        for place in range(self.users[user]["waiting"]):
            if available[queue[place]]:
                queue[kept] = queue[place]
                kept += 1
        self.users[user]["waiting"] = kept

    def elect(self, user: int) -> None:
        """Choose the leader, which is the action that all others are compared with in this round.

        The leader is the candidate with the most rewards in the window. Ties go to the highest sum.

        The candidates are the current leader and the well-sampled actions of the last round. If
        the leader has too few rewards left in the window, every action is a candidate.
        """
        own, pulls = self.users[user], self.pulls[user]
        enough = min(own["round"], self.window) / self.actions
        open_to_all = pulls[own["leader"]] < enough / 2
        most = 0
        for action in range(self.actions):
            just_played = self.played_in[user, action] == own["round"] - 1
            if open_to_all or action == own["leader"] or (just_played and pulls[action] >= enough):
                self.scores[action] = pulls[action]
                most = max(most, pulls[action])
            else:
                self.scores[action] = -1
        for action in range(self.actions):
            tied = self.scores[action] == most
            self.scores[action] = self.latest(user, action, most) if tied else -np.inf
        leader = best_of(self.scores, self.rng)
        if leader != own["leader"]:
            own["leader"], own["led_since"] = leader, own["round"]

    def duel(self, user: int, available: Booleans | None = None) -> None:
        """Compare each other action with the leader, and queue the actions to play in this round.

        Those are the actions that beat the leader or have been sampled too little. If there are
        none, the leader is played.
        """
        own, pulls = self.users[user], self.pulls[user]
        leader = self.acting_leader(user, available)
        long_ago = own["round"] - (self.actions - 1) * self.few
        leader_is_idle = max(own["led_since"], self.played_in[user, leader]) <= long_ago
        for action in range(self.actions):
            if not is_available(action, available):
                continue
            qualifies = pulls[leader] == 0 or self.is_forced(user, action)
            if not qualifies and action != leader and pulls[action] >= self.floor:
                neglected = pulls[action] <= self.few and self.played_in[user, action] <= long_ago
                qualifies = (leader_is_idle and neglected) or self.beats(user, action, leader)
            if qualifies:
                self.queue[user, own["waiting"]] = action
                own["waiting"] += 1
        if own["waiting"] == 0:
            self.queue[user, 0], own["waiting"] = leader, 1

    def is_forced(self, user: int, action: int) -> bool:
        """Whether an action must be played because the window has too few of its rewards.

        Plays that await a reward count towards the minimum, but only for a part of the window. In a
        batch longer than the window, early plays are pushed out on arrival, so later ones are
        needed too.
        """
        pulls = self.pulls[user, action]
        if pulls >= self.floor:
            return False
        if pulls + self.pending_plays.counts[user, action] < self.floor:
            return True
        idle_rounds = self.users[user]["round"] - self.played_in[user, action]
        return bool(idle_rounds >= self.window / math.ceil(self.floor))

    def acting_leader(self, user: int, available: Booleans | None) -> int:
        """Return the action that the others are compared with in this round.

        That is the elected leader if it is available, and otherwise the available action with the
        most rewards.
        """
        leader, most = int(self.users[user]["leader"]), -1
        if not is_available(leader, available):
            for action in range(self.actions):
                if is_available(action, available) and self.pulls[user, action] > most:
                    leader, most = action, self.pulls[user, action]
        return leader

    def beats(self, user: int, action: int, leader: int) -> bool:
        """Whether the mean of the action's n rewards is at least the mean of the leader's last
        n."""
        count = self.pulls[user, action]
        block = min(count, self.pulls[user, leader])
        return bool(
            self.latest(user, action, count) * block >= self.latest(user, leader, block) * count
        )

    def latest(self, user: int, action: int, count: int) -> float:
        """The sum of an action's last `count` rewards."""
        ring = self.totals[user, action]
        end = self.counts[user, action] % ring.size
        return float(ring[end] - ring[end - count])

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        recent, decision = self.recent, 0
        if self.late:
            decision = self.pending_plays.settle(age, reward)
        else:
            self.played_in[user, action] = self.users[user]["round"]
        rank = recent.rank(user, decision) if age > 0 else 0
        if rank == self.window:
            return
        played_later = 0  # rewards of this action that overtook this one
        for later in range(rank):
            if recent.actions[user, recent.slot(user, later)] == action:
                played_later += 1

        if recent.sizes[user] == self.window:
            self.pulls[user, recent.actions[user, recent.next_slots[user]]] -= 1
        recent.insert(user, rank, decision, action, reward)
        self.pulls[user, action] += 1
        self.counts[user, action] += 1
        ring = self.totals[user, action]
        for back in range(played_later + 1):
            end = (self.counts[user, action] - back) % ring.size
            ring[end] = ring[end - 1] + reward
