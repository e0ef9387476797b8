"""Thompson sampling and predictive sampling from a Kalman filter of each action's mean.

Both agents model an action's mean θ as the AR(1) process θ ← c + φ(θ − c) + N(0, q). Its long-run
mean is c, and its long-run variance is s² = q/(1 − φ²).
"""

import math
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Interval
from numpy.random import Generator

from bench_baselines import best_of
from bench_baselines.parameters import DISCOUNTS, Count, NotNegative, Positive, flushed, spanning
from bench_core import Booleans, Floats, Notes, Task, compiled
from bench_gaussian.base_agent import GaussianAgent
from bench_gaussian.noise_estimator import PooledDifferenceNoise

Persistence = Annotated[float, Interval(ge=0, le=1)]


@compiled
def predictive_variance(variance: float, persistence: float, step: float, noise: float) -> float:
    """The variance with which predictive sampling draws a mean.

    The arguments are the posterior variance, the factor by which the mean persists at each step,
    the variance of the mean's random step, and the variance of the rewards' noise. The result is
    less than the posterior variance, since part of what could be learned will soon be out of date:

    >>> round(predictive_variance(1.0, 0.9, 0.19, 1.0), 4)
    0.5641
    """
    kept = persistence * persistence
    b = step + (1 - kept) * noise
    x = (b + math.sqrt(b * b + 4 * kept * step * noise)) / 2
    return kept * variance * variance / (kept * variance + x) if kept * variance > 0 else 0.0


@compiled
def predicted(offset: float, share: float, kept: float) -> tuple[float, float]:
    """Advance a Kalman filter over n steps with no reward, and return its new `offset` and `share`.

    `offset` is the filter's mean minus the long-run mean. `share` is its variance divided by the
    long-run variance. `kept` is the persistence of one step, to the power n.
    """
    return flushed(kept * offset), kept * kept * share + (1 - kept * kept)


@compiled
class KalmanFilters:
    """A Kalman filter for each user and action, and the rule that samples from them.

    A filter stores its mean as an offset from the long-run mean c, and its variance as a share of
    the long-run variance s². So c and s can be learned along the way without restating the filters.

    A late reward updates its filter as of the step of its play, and the result is predicted forward
    to the present. That is exact if an action's rewards arrive in order. A reward that arrives
    after that of a later play counts as a noisier measurement of the mean at the action's newest
    reward.
    """

    def __init__(
        self,
        task: Task,
        rng: Generator,
        noise: PooledDifferenceNoise,
        persistence: Floats,
        mean: float | None,
        spread: float | None,
        exploration: float,
        predictive: bool,
    ) -> None:
        self.rng, self.noise, self.persistence = rng, noise, persistence
        self.exploration, self.predictive = float(exploration), predictive
        self.told_mean = math.nan if mean is None else float(mean)
        self.told_spread = float(spread or 0)
        shape = (task.users, task.actions)
        self.offsets, self.shares = np.zeros(shape), np.ones(shape)
        self.averages, self.pulls = np.zeros(shape), np.zeros(shape)
        self.scores = np.zeros(task.actions)

        self.late = task.late
        self.steps = np.zeros(task.users, np.int64)  # the step that `offsets` and `shares` predict
        self.step_is_played = np.zeros(task.users, np.bool_)
        self.play_steps = Notes(task)
        # Each filter as it stood just after its most recently played reward, and that step.
        self.updated_offsets, self.updated_shares = np.zeros(shape), np.ones(shape)
        self.updated_steps = np.zeros(shape, np.int64)

    def prior(self, user: int) -> tuple[float, float]:
        """Return the long-run mean and variance of an action's mean, which the filters revert to.

        Unless they were given, they are estimated from the average rewards of the user's actions.
        """
        count = mean = squares = 0.0
        for action in range(self.scores.size):
            if self.pulls[user, action]:
                count, gap = count + 1, self.averages[user, action] - mean
                mean += gap / count
                squares += gap * (self.averages[user, action] - mean)
        variance = self.told_spread**2 or max(squares / max(count, 1), self.noise.scale**2)
        if not math.isnan(self.told_mean):
            mean = self.told_mean
        return mean, variance

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        if self.late:
            if self.step_is_played[user]:
                self.advance(user)
            self.step_is_played[user] = True
            self.note_decision(user)
        spread = self.prior(user)[1]
        for action in range(self.scores.size):
            variance, persistence = spread * self.shares[user, action], self.persistence[action]
            if self.predictive:
                step = spread * (1 - persistence**2)
                variance = predictive_variance(variance, persistence, step, self.noise.scale**2)
            deviation = self.exploration * math.sqrt(variance) * self.rng.standard_normal()
            self.scores[action] = self.offsets[user, action] + deviation
        return best_of(self.scores, self.rng, available)

    def note_decision(self, user: int) -> None:
        self.play_steps.new()[0] = self.steps[user]

    def learn(self, user: int, context: Floats, action: int, reward: float, age: int = 0) -> None:
        own = (user, action)
        self.pulls[own] += 1
        self.averages[own] += (reward - self.averages[own]) / self.pulls[own]
        step = int(self.play_steps.at(age)[0]) if age > 0 else self.steps[user]
        if step < self.steps[user]:
            self.learn_from_the_past(user, action, reward, step)
            return
        offset, share = self.updated(user, self.offsets[own], self.shares[own], reward, 1.0)
        self.offsets[own], self.shares[own] = offset, share
        if self.late:
            self.updated_offsets[own], self.updated_shares[own] = offset, share
            self.updated_steps[own] = step
        self.advance(user)

    def learn_from_the_past(self, user: int, action: int, reward: float, step: int) -> None:
        own, persistence = (user, action), self.persistence[action]
        offset, share = self.updated_offsets[own], self.updated_shares[own]
        gap, correlation = step - self.updated_steps[own], 1.0
        if gap >= 0:
            offset, share = predicted(offset, share, persistence ** float(gap))
            self.updated_steps[own] = step
        else:
            correlation = persistence ** float(-gap)
        offset, share = self.updated(user, offset, share, reward, correlation)
        self.updated_offsets[own], self.updated_shares[own] = offset, share
        kept = persistence ** float(self.steps[user] - self.updated_steps[own])
        self.offsets[own], self.shares[own] = predicted(offset, share, kept)

    def updated(
        self, user: int, offset: float, share: float, reward: float, correlation: float
    ) -> tuple[float, float]:
        """Update a Kalman filter with one reward, and return its new `offset` and `share`.

        `offset` is the filter's mean minus the long-run mean, and `share` is its variance divided
        by the long-run variance. `correlation` is that between the action's mean at the filter's
        step and at the reward's step, so it is 1 unless the reward arrived out of order.
        """
        mean, spread = self.prior(user)
        variance = spread * share
        if variance <= 0:
            return offset, share
        noise = self.noise.scale**2 + spread * (1 - correlation**2)
        gain = correlation * variance / (correlation**2 * variance + noise)
        offset += gain * (reward - mean - correlation * offset)
        return offset, share * (1 - gain * correlation)

    def advance(self, user: int) -> None:
        """Predict the next step for all of a user's actions, whose means move even if unplayed."""
        offsets, shares = self.offsets[user], self.shares[user]
        for each in range(offsets.size):
            offsets[each], shares[each] = predicted(
                offsets[each], shares[each], self.persistence[each]
            )
        self.steps[user] += 1
        self.step_is_played[user] = False


class _KalmanAgent(GaussianAgent):
    """The base class of `kalman-thompson` and `predictive-sampling`, with their shared
    parameters."""

    # An exploration below 0.05 is greedy play, which can win a few trials by luck alone.
    tuning: ClassVar = {"persistence": DISCOUNTS, "exploration": spanning(0.05, 20)}
    predictive: ClassVar[bool]

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        changes: Count = 4,
        persistence: Persistence | list[Persistence] | None = None,
        mean: float | None = None,
        spread: Positive | None = None,
        noise: Positive | None = None,
        exploration: NotNegative = 1.0,
    ) -> None:
        if isinstance(persistence, list) and len(persistence) != task.actions:
            raise ValueError(
                f"persistence: give one number, or {task.actions}, one for each action"
            )
        if persistence is None:
            persistence = math.exp(-changes / task.horizon)
        by_action = np.full(task.actions, persistence, float)
        estimator = PooledDifferenceNoise(task, noise)
        filters = KalmanFilters(
            task, rng, estimator, by_action, mean, spread, exploration, self.predictive
        )
        super().__init__(task, rng, filters.noise, filters)

    def note_opening_play(self, user: int, action: int) -> None:
        self.policy.note_decision(user)

    def note_opening_reward(self, age: int) -> None:
        """Do nothing, because the Kalman filters do not count the plays that await a reward."""


@compiled
class KalmanThompson(_KalmanAgent):
    """Thompson sampling from a Kalman filter of each action's drifting mean.

    It models each mean as an AR(1) process with persistence φ, draws from each filter's posterior,
    and plays the highest draw. A neglected action's variance grows, so it is tried again. A late
    reward updates the filter as of the step of its play.

    It is the baseline of Liu, Van Roy and Xu, "Nonstationary Bandit Learning via Predictive
    Sampling" (2023).

    Example:
        >>> import numpy as np
        >>> rng, played = np.random.default_rng(0), []
        >>> agent = KalmanThompson(Task(actions=2, horizon=400, rewards="real"), rng)
        >>> for means in [(5010, 5000)] * 200 + [(4990, 5000)] * 200:
        ...     played.append(action := agent.act(0, None))
        ...     agent.learn(0, None, action, rng.normal(means[action], 5))
        >>> played[100:200].count(0) > 80, played[300:].count(1) > 80
        (True, True)

    Args:
        changes: Υ, how many times in a run you expect a mean to lose touch with its past. It only
            sets the default persistence.
        persistence: φ, for all actions or for each; by default exp(−Υ/T). Lower it if the means
            move fast.
        mean: c, the level to which the means return. By default it is learned; give it if known.
        spread: s, the means' long-run standard deviation. By default it is learned; give it if
            known.
        noise: σ, the standard deviation of a reward. By default it is learned, and outliers are
            clipped. Give it if you know it, which also saves the opening rounds.
        exploration: A factor on the standard deviation of each draw. Lower it to exploit sooner,
            and raise it if the agent settles on a poor action.
    """

    name = "kalman-thompson"
    predictive = False


@compiled
class PredictiveSampling(_KalmanAgent):
    """`kalman-thompson` that explores only for knowledge that will last.

    It has the same filters, but draws with a smaller variance: the part of the posterior variance
    that future rewards could reveal. The faster a mean moves, the less it is worth exploring.

    Liu, Van Roy and Xu, "Nonstationary Bandit Learning via Predictive Sampling" (2023).

    Example:
        >>> import numpy as np
        >>> rng, played = np.random.default_rng(0), []
        >>> agent = PredictiveSampling(Task(actions=2, horizon=400, rewards="real"), rng)
        >>> for means in [(5010, 5000)] * 200 + [(4990, 5000)] * 200:
        ...     played.append(action := agent.act(0, None))
        ...     agent.learn(0, None, action, rng.normal(means[action], 5))
        >>> played[100:200].count(0) > 80, played[300:].count(1) > 80
        (True, True)

    Args:
        changes: Υ, how many times in a run you expect a mean to lose touch with its past. It only
            sets the default persistence.
        persistence: φ, for all actions or for each; by default exp(−Υ/T). Lower it if the means
            move fast.
        mean: c, the level to which the means return. By default it is learned; give it if known.
        spread: s, the means' long-run standard deviation. By default it is learned; give it if
            known.
        noise: σ, the standard deviation of a reward. By default it is learned, and outliers are
            clipped. Give it if you know it, which also saves the opening rounds.
        exploration: A factor on the standard deviation of each draw. Lower it to exploit sooner,
            and raise it if the agent settles on a poor action.
    """

    name = "predictive-sampling"
    predictive = True
