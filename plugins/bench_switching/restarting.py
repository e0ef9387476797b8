"""Index policies that restart: when a change detector raises an alarm, or at known changes."""

from typing import Protocol

import numpy as np
from numpy.random import Generator

from bench_baselines import Index, Indexed, KLIndex, is_available, random_action
from bench_core import Booleans, Floats, Integers, Task, compiled

_NO_ACTION = -1
_LONGEST_PERIOD = 2**62  # so that a tiny share of forced steps still fits an integer


class Detector(Protocol):
    """The interface of a change detector.

    `alarm` takes an action's `count`-th reward since its restart, counted from 1, and returns
    whether the action's mean has changed.
    """

    def alarm(self, user: int, action: int, count: int, reward: float) -> bool: ...


@compiled
class Restarting(Indexed):
    """An agent that plays by an index rule, such as UCB, and forgets when a detector finds a
    change.

    An alarm resets the action that raised it, or with `restart_all` every action. A share
    `exploration` of the steps is forced on all actions alike, so that a change is also seen in an
    action that the index neglects. If `regular`, every action is played once at fixed intervals;
    otherwise the forced steps come at random. If the forced action is unavailable, the index rule
    chooses.

    Under delay, the detector sees rewards as they arrive. A reward that was played before its
    action's latest restart is dropped.
    """

    needs = ("bounded-rewards",)

    def __init__(
        self,
        task: Task,
        rng: Generator,
        index: Index,
        detector: Detector,
        *,
        exploration: float,
        regular: bool,
        restart_all: bool,
    ) -> None:
        super().__init__(task, index)
        self.rng, self.detector, self.restart_all = rng, detector, restart_all
        exploration = min(float(exploration), 1.0)
        self.chance = 0.0 if regular else exploration
        self.period = 0
        if regular and exploration > 0:
            self.period = int(min(task.actions / exploration, _LONGEST_PERIOD))
        self.order = rng.permutation(task.actions)  # so that no action is always first
        self.phase = np.zeros(task.users, np.int64)  # each user's place in the period
        self.alarmed = _NO_ACTION  # the action whose alarm the latest reward raised
        # With late rewards, `act` moves the phase. A reward that had no `act` moves it too.
        self.act_moves_phase, self.phase_moved = task.late, False

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        action = self.forced_action(user, available)
        if action == _NO_ACTION:
            action = self.best_available(user, available)
        self.pending_plays.add(user, action)
        if self.act_moves_phase:
            self.move_phase(user)
            self.phase_moved = True
        return action

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        self.alarmed = _NO_ACTION
        if age == 0:
            if not self.phase_moved:
                self.move_phase(user)
            self.phase_moved = False
        if self.pending_plays.is_discarded(user, action, self.pending_plays.settle(age, reward)):
            return
        self.record(user, action, reward)
        if self.detector.alarm(user, action, int(self.pulls[user, action]), reward):
            self.alarmed = action
            for each in range(self.actions):
                if self.restart_all or each == action:
                    self.forget(user, each)
                    self.pending_plays.discard(user, each, age)
            if self.restart_all:
                self.phase[user] = 0

    def restarted(self, user: int, action: int) -> bool:
        return self.alarmed == action or (self.restart_all and self.alarmed != _NO_ACTION)

    def forced_action(self, user: int, available: Booleans | None) -> int:
        """Return the action that exploration forces at this step, or -1 if there is none."""
        if self.period > 0 and self.phase[user] < self.actions:
            action = int(self.order[self.phase[user]])
            if is_available(action, available):
                return action
        if self.chance > 0 and self.rng.random() < self.chance:
            return random_action(self.actions, self.rng, available)
        return _NO_ACTION

    def move_phase(self, user: int) -> None:
        self.phase[user] = 0 if self.phase[user] + 1 >= self.period else self.phase[user] + 1


@compiled
class OracleRestart(Indexed):
    """An oracle: kl-UCB that is told the changes, and restarts the actions that changed.

    It shows what a change detector could reach at best. It is the yardstick in Besson and Kaufmann,
    "The Generalized Likelihood Ratio Test meets klUCB" (2019).

    Under delay, it restarts at the step of the change, and drops the rewards that were played
    before it.

    Example:
        >>> told = {"breaks": np.array([2]), "changed_actions": np.array([[True, False]])}
        >>> agent = OracleRestart(Task(actions=2, horizon=9), np.random.default_rng(0), **told)
        >>> for action in (0, 1):
        ...     agent.learn(0, None, action, 1.0)
        >>> agent.pulls[0].tolist()  # action 0 changed after two steps
        [0.0, 1.0]
    """

    name = "oracle-restart"
    needs = ("bounded-rewards",)
    told = ("breaks", "changed_actions")

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        breaks: Integers,
        changed_actions: Booleans,
    ) -> None:
        super().__init__(task, KLIndex(task.actions, rng))
        self.breaks = np.append(breaks, -1)  # no step is -1, so the last break is never passed
        self.changed, self.late = changed_actions, task.late
        self.steps = np.zeros(task.users, np.int64)
        self.breaks_passed = np.zeros(task.users, np.int64)

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        if self.late:
            self.restart_if_due(user)
            self.steps[user] += 1
        return super().act(user, context, available)

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        decision = self.pending_plays.settle(age, reward)
        if not self.pending_plays.is_discarded(user, action, decision):
            self.record(user, action, reward)
        if not self.late:
            self.steps[user] += 1
            self.restart_if_due(user)

    def restart_if_due(self, user: int) -> None:
        """If one of the known change points falls on the user's current step, reset the statistics
        of the actions that change there."""
        if self.steps[user] == self.breaks[self.breaks_passed[user]]:
            for action in range(self.actions):
                if self.changed[self.breaks_passed[user], action]:
                    self.forget(user, action)
                    self.pending_plays.discard(user, action, 1)  # the latest play may be pending
            self.breaks_passed[user] += 1
