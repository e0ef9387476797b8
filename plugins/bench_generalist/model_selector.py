"""Two models, of which the one that has lately predicted rewards better chooses."""

from typing import Protocol

from bench_baselines.outliers import OutlierFilter
from bench_core import Floats, compiled

_DECISIVE = 25.0  # nats; a lead stops growing here, so that it can soon be overturned
_USURP = 10.0  # nats by which the other must lead to take over, or noise would swap them
_MOST_A_STEP = 2.0  # nats, so that no one outlier decides
_WARM_UP = 30  # decisions before either knows the rewards' units
_MEMORY = 200  # decisions over which the usual error is taken
_TRIAL = 200  # decisions that a model stays awake, at least
_LONGEST_NAP = 16 * _TRIAL  # a hopeless model sleeps ever longer, to save time


class Model(Protocol):
    def act(self, user: int, context: Floats) -> int: ...

    def expected(self, user: int, context: Floats, action: int) -> float:
        """Comes before `learn`, whether or not this model chose."""

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None: ...


@compiled
class Contest:
    """Both learn from every reward while they are awake. The favourite chooses at first."""

    def __init__(self, favourite: Model, challenger: Model, binary: bool = False) -> None:
        self.favourite, self.challenger, self.upset = favourite, challenger, False
        self.lead = self.usual_error = 0.0  # the lead is the chooser's
        self.count, self.wakes_at, self.nap = 0, 0, _TRIAL
        self.outliers = OutlierFilter(1, 1, 0 if binary else _WARM_UP, binary)

    def act(self, user: int, context: Floats) -> int:
        if self.upset:
            return self.challenger.act(user, context)
        return self.favourite.act(user, context)

    def expected(self, user: int, context: Floats, action: int) -> float:
        if self.upset:
            return self.challenger.expected(user, context, action)
        return self.favourite.expected(user, context, action)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        self.count += 1
        target = reward
        if self.outliers.in_opening(0):  # the warm-up lasts until the rewards show their scale
            self.outliers.collect(0, 0, reward)
            self.count = max(int(self.outliers.counts[0]), 1)
        else:
            target = self.outliers.filtered(0, 0, reward)
        both, upset = self.count > self.wakes_at, self.upset
        if both:
            first = (target - self.favourite.expected(user, context, action)) ** 2
            second = (target - self.challenger.expected(user, context, action)) ** 2
            self.judge(second if upset else first, first if upset else second)
        if both or not upset:
            self.favourite.learn(user, context, action, reward)
        if both or upset:
            self.challenger.learn(user, context, action, reward)

    def judge(self, chooser: float, other: float) -> None:
        """By their squared errors, as a Gaussian likelihood would."""
        if self.count <= _WARM_UP:
            return
        share = 1 / min(self.count - _WARM_UP, _MEMORY)
        self.usual_error += share * (chooser - self.usual_error)
        gain = (other - chooser) / (2 * self.usual_error + 1e-300)
        self.lead = min(self.lead + min(max(gain, -_MOST_A_STEP), _MOST_A_STEP), _DECISIVE)
        if self.lead < -_USURP:
            self.upset, self.lead, self.nap, self.wakes_at = not self.upset, 0.0, _TRIAL, self.count
        elif self.lead == _DECISIVE and self.count > self.wakes_at + _TRIAL:
            self.wakes_at, self.nap = self.count + self.nap, min(2 * self.nap, _LONGEST_NAP)
