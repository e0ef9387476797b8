"""Selects between two models online, by how well each has lately predicted the rewards."""

from typing import Protocol

from bench_baselines.outlier_filter import OutlierFilter
from bench_core import Booleans, Floats, compiled

_LARGEST_LEAD = 25.0  # nats; the lead stops growing here, so that it can soon be overturned
_SWITCH = 10.0  # nats by which the other model must lead to take over, or noise would swap them
_LARGEST_STEP = 2.0  # nats from one reward, so that no single outlier decides
_WARM_UP = 30  # rewards that are not scored, since neither model knows their scale yet
_MEMORY = 200  # rewards over which the mean squared error is taken
_TRIAL = 200  # the fewest rewards on which the models are compared before a pause
_LONGEST_PAUSE = 16 * _TRIAL


class Model(Protocol):
    """The interface of `generalist`'s models: a policy that can also predict an action's reward.

    The agent's `Timeline`, which the models share, says which decision each call is about.
    """

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int: ...

    def expected(self, user: int, context: Floats, action: int) -> float:
        """Predicts the action's reward just before `learn` gets it, even if another model chose the
        action."""

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None: ...


@compiled
class ModelSelector:
    """Lets the better of two models choose the actions, while both predict each reward and learn
    from it.

    `lead` is a capped log-likelihood ratio in favour of the model that chooses, as in Page's CUSUM
    test. Each reward adds (the other's squared error − the chooser's) / (2 × mean squared error).
    The model `first` chooses at the start. To save time, a model that is far behind is paused, for
    twice as long each time.
    """

    def __init__(self, first: Model, second: Model, binary: bool = False) -> None:
        self.first, self.second, self.second_chooses = first, second, False
        self.lead = self.mean_squared_error = 0.0
        self.count, self.paused_until, self.next_pause = 0, 0, _TRIAL
        self.outliers = OutlierFilter(1, 1, 0 if binary else _WARM_UP, binary)

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        if self.second_chooses:
            return self.second.act(user, context, available)
        return self.first.act(user, context, available)

    def expected(self, user: int, context: Floats, action: int) -> float:
        if self.second_chooses:
            return self.second.expected(user, context, action)
        return self.first.expected(user, context, action)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        self.count += 1
        target = reward
        if self.outliers.in_opening(0):  # the warm-up lasts until the rewards show their scale
            self.outliers.collect(0, 0, reward)
            self.count = max(int(self.outliers.counts[0]), 1)
        else:
            target = self.outliers.filtered(0, 0, reward)
        both_run, second_chose = self.count > self.paused_until, self.second_chooses
        if both_run:
            first_error = (target - self.first.expected(user, context, action)) ** 2
            second_error = (target - self.second.expected(user, context, action)) ** 2
            if second_chose:
                self.compare(second_error, first_error)
            else:
                self.compare(first_error, second_error)
        if both_run or not second_chose:
            self.first.learn(user, context, action, reward)
        if both_run or second_chose:
            self.second.learn(user, context, action, reward)

    def compare(self, chooser_error: float, other_error: float) -> None:
        """Compares the two models' squared errors on one reward, and updates which model chooses.

        The other model takes over once it is clearly ahead, and is paused if it is far behind.
        """
        if self.count <= _WARM_UP:
            return
        rate = 1 / min(self.count - _WARM_UP, _MEMORY)
        self.mean_squared_error += rate * (chooser_error - self.mean_squared_error)
        step = (other_error - chooser_error) / (2 * self.mean_squared_error + 1e-300)
        self.lead = min(self.lead + min(max(step, -_LARGEST_STEP), _LARGEST_STEP), _LARGEST_LEAD)
        if self.lead < -_SWITCH:
            self.second_chooses, self.lead = not self.second_chooses, 0.0
            self.paused_until, self.next_pause = self.count, _TRIAL
        elif self.lead == _LARGEST_LEAD and self.count > self.paused_until + _TRIAL:
            self.paused_until = self.count + self.next_pause
            self.next_pause = min(2 * self.next_pause, _LONGEST_PAUSE)
