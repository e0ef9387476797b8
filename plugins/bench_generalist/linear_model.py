"""Rewards that are linear in the context: Kalman filters of θ, for drift and for jumps.

With a context for each action there is one line; with a shared context, one for each action. Each
line has a filter for each speed of drift, and a few young ones, which stand for "θ has just
jumped". When the young ones win, all filters start again from the best.
"""

import math

import numpy as np
from numpy.random import Generator

from bench_baselines import best_of
from bench_baselines.outliers import OutlierFilter
from bench_belief import dot
from bench_core import Floats, Task, compiled
from bench_generalist.vectors import Scaler, narrow, times

_SPEEDS = (1e-7, 3e-5, 2e-4, 1e-3, 5e-3)  # the share of θ's variance that is renewed in a step
_OLD, _YOUNG = len(_SPEEDS), 4
_BIRTHS = 3  # rewards between two young filters; more of them would only crowd each other out
_TAKEOVER = 0.95  # the chance of a jump at which it is taken as certain
_JUMPS, _STEPS = 0.3, 300.0  # the rate of jumps starts as if from so many in so many steps
_SHARING = 1e-4  # of trust among the speeds, so that one that has lost can return
_BOLD = 2.5  # deviations of optimism; with less, a fixed set of actions is explored too little
_OPENING = 6  # random decisions that give the rewards' units
_MEMORY = 500.0  # rewards over which the noise and θ's size are taken
_WILD = 3.0  # deviations beyond which a reward counts for less
# With features for each action, the intercept drifts this much less. It favours no action, and
# would otherwise explain away the fall of the one that is played.
_STEADY = 0.95
_ALL_ROWS = 100  # decisions for which every action's features are used for scaling, not just one


@compiled(boundscheck=False)
class Lines:
    def __init__(self, task: Task, rng: Generator, without: str = "") -> None:
        self.rng, self.scaler, size = rng, Scaler(task.features, 1e5), task.features + 1
        shape = (1 if task.per_action else task.actions, _OLD + _YOUNG)
        self.slopes, self.doubts = np.zeros((*shape, size)), np.zeros((*shape, size, size))
        self.doubts[:] = np.eye(size) / size
        self.speeds = np.array([*_SPEEDS, *[_SPEEDS[1]] * _YOUNG]) * (without != "drifts")
        self.jumping, self.bold = without != "jumps", _BOLD * (without != "exploration")
        self.trust, self.steady = np.zeros(shape), _STEADY * task.per_action
        self.trust[:, :_OLD] = 1 / _OLD
        self.blend, self.lead = np.zeros((shape[0], size)), np.zeros(shape[0], np.int64)
        self.pulls, self.played = np.zeros(shape[0], np.int64), np.zeros(shape[0], np.int64)
        self.x, self.gain, self.values = np.zeros(size), np.zeros(size), np.zeros(task.actions)
        self.origin = self.unit = self.jumps = 0.0
        self.noise, self.spread = 0.5, 1.0  # variances, in that unit
        self.step, self.opened, self.ready = 0, 0, False
        self.outliers = OutlierFilter(1, task.actions, _OPENING, task.rewards == "binary")

    def load(self, context: Floats, action: int) -> int:
        """Fills `x`, and returns the action's line."""
        if context.ndim == 2:
            self.scaler.fill(self.x, context[action])
            return 0
        self.scaler.fill(self.x, context)
        return action

    def rate(self) -> float:
        return (self.jumps / self.pulls.size + _JUMPS) / (self.step + _STEPS) * self.jumping

    def act(self, user: int, context: Floats) -> int:
        for action in range(self.values.size if self.ready else 0):
            line = self.load(context, action)
            lead = self.lead[line]
            times(self.x, self.doubts[line, lead], self.gain)
            stale = min((self.step - self.played[line]) * (self.speeds[lead] + self.rate()), 1.0)
            doubt = max(dot(self.gain, self.x), 0.0) + stale * self.spread
            self.values[action] = dot(self.blend[line], self.x) + self.bold * math.sqrt(doubt)
        return best_of(self.values, self.rng)

    def expected(self, user: int, context: Floats, action: int) -> float:
        return self.origin + self.unit * dot(self.blend[self.load(context, action)], self.x)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        if context.ndim == 2:
            for row in range(len(context) if self.step < _ALL_ROWS else 0):
                self.scaler.learn(context[row])
            self.scaler.learn(context[self.step % len(context)])
        else:
            self.scaler.learn(context)
        if not self.ready:
            self.open(action, reward)
            return
        line = self.load(context, action)
        self.step += 1
        idle, self.played[line] = self.step - self.played[line], self.step
        self.pulls[line] += 1
        if self.pulls[line] % _BIRTHS == 0:
            self.give_birth(line, min(self.rate() * _BIRTHS * idle, 0.3))
        self.filter(line, idle, (reward - self.origin) / self.unit)
        self.weigh(line)

    def open(self, action: int, reward: float) -> None:
        """Only the opening is cleared of outliers. Later, `filter` bounds a reward's influence."""
        if self.outliers.binary:
            self.measure_units(reward)
        elif self.outliers.collect(0, action, reward):
            for each in self.outliers.rewards[0]:
                self.measure_units(each)

    def measure_units(self, reward: float) -> None:
        self.opened += 1
        gap = reward - self.origin
        self.origin += gap / self.opened
        self.spread = (self.spread if self.opened > 1 else 0.0) + gap * (reward - self.origin)
        if self.opened >= _OPENING and self.spread > 0:
            self.unit = math.sqrt(self.spread / (self.opened - 1))
            self.spread, self.ready = 1.0, True

    def give_birth(self, line: int, chance: float) -> None:
        trust, weakest, size = self.trust[line], _OLD, self.x.size
        for each in range(_OLD, trust.size):
            weakest = each if trust[each] < trust[weakest] else weakest
        trust[weakest] = chance
        for i in range(size):
            self.slopes[line, weakest, i] = 0.0
            for j in range(size):
                self.doubts[line, weakest, i, j] = self.spread / size * (i == j)

    def filter(self, line: int, idle: int, y: float) -> None:
        trust, slopes, doubts = self.trust[line], self.slopes[line], self.doubts[line]
        x, gain, total, residual = self.x, self.gain, 0.0, 0.0
        for each in range(trust.size):
            times(x, doubts[each], gain)
            error, doubt = y - dot(slopes[each], x), max(dot(gain, x), 0.0)
            variance = doubt + self.noise
            surprise, noisy = error * error / variance, self.noise / variance
            fit = 1 / (1 + surprise / 6)  # Student's t, with 7 degrees of freedom
            trust[each] *= fit * fit * fit * fit / math.sqrt(variance) + 1e-30
            total += trust[each]
            residual += trust[each] * noisy * (min(surprise, 16.0) * self.noise + doubt)
            variance *= max(1.0, math.sqrt(surprise) / _WILD)
            leak = min(self.speeds[each] * idle, 0.5)
            for i in range(x.size):
                slopes[each, i] = (1 - leak / 2) * (slopes[each, i] + gain[i] * error / variance)
            narrow(doubts[each], gain, variance, leak, self.spread / x.size)
            doubts[each, 0, 0] -= self.steady * leak * self.spread / x.size
        for each in range(trust.size):
            trust[each] /= total
        self.noise += self.pace() * (residual / total - self.noise)
        self.noise = max(self.noise, 1e-8 * self.spread)

    def pace(self) -> float:
        return 1 / min(self.step / 3 + 3, _MEMORY)

    def weigh(self, line: int) -> None:
        trust, slopes, doubts = self.trust[line], self.slopes[line], self.doubts[line]
        old, lead, size = 1e-300, 0, self.x.size
        for each in range(trust.size):
            old += trust[each] * (each < _OLD)
            lead = each if trust[each] > trust[lead] else lead
        if old < 1 - _TAKEOVER:
            for each in range(trust.size):
                trust[each] = trust[each] / old if each < _OLD else 0.0
                for i in range(size):
                    slopes[each, i] = slopes[lead, i]
                    for j in range(size):
                        doubts[each, i, j] = doubts[lead, i, j]
            self.jumps, old = self.jumps + 1, 1.0
        for each in range(_OLD):
            trust[each] += _SHARING * (old / _OLD - trust[each])
        times(trust, slopes, self.blend[line])
        self.lead[line], square = lead, dot(slopes[lead], slopes[lead])
        for i in range(size):
            square += doubts[lead, i, i]
        self.spread = max(self.spread + self.pace() * (square - self.spread), 1e-12)
