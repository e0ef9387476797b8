"""Means that drift: a Kalman filter of each action's level and slope, at several speeds.

A rough law is an AR(1). A smooth one also has a slope, and is a critically damped AR(2). Under
each, a mean that is left alone returns to the prior. The state is kept as its departure from the
prior, with variances in units of the prior's, so that it simply decays.
"""

import numpy as np

from bench_core import Floats, Task, compiled
from bench_generalist.arms.decay import LONGEST, Decay
from bench_generalist.arms.noise import Noise
from bench_generalist.arms.prior import Prior

_ROUGH = (1e-4, 5e-4, 2.5e-3, 1.2e-2)  # one over the steps in which a mean is forgotten
_SMOOTH = (5e-4, 1.5e-3, 5e-3, 1.5e-2)
DRIFT_LAWS = len(_ROUGH) + len(_SMOOTH)
_LEVEL, _SLOPE, _DOUBT, _BOTH, _SLOPE_DOUBT = range(5)
_EDGE = 0.1  # of the prior's distance from 0 and 1; a Gaussian's mean may stray past them


@compiled(boundscheck=False)
class Drifts:
    def __init__(self, task: Task, noise: Noise, prior: Prior) -> None:
        self.noise, self.prior, self.rates = noise, prior, np.array([*_ROUGH, *_SMOOTH])
        self.turns = self.rates * (np.arange(DRIFT_LAWS) >= len(_ROUGH))
        self.decay, self.evidence = Decay(self.rates), np.zeros(DRIFT_LAWS)
        self.state = np.zeros((task.users, task.actions, 5, DRIFT_LAWS))
        self.centres = np.full(task.users, np.nan)  # the prior's, as each user's state has it

    def foresee(
        self, user: int, action: int, idle: int, trust: Floats, origin: float
    ) -> tuple[float, float]:
        """The mean's first two moments, from the origin, times the trust in these laws."""
        own, prior = self.state[user, action], self.prior
        decay, turns, first, second = self.decay.after(idle), self.turns, 0.0, 0.0
        for law in range(DRIFT_LAWS):
            b = decay[law] * turns[law] * min(idle, LONGEST)
            a = decay[law] + b
            mean = prior.centre - origin + a * own[_LEVEL, law] + b * own[_SLOPE, law]
            known = a * (a * own[_DOUBT, law] + 2 * b * own[_BOTH, law])
            known += b * b * own[_SLOPE_DOUBT, law]
            first += trust[law] * mean
            second += trust[law] * (mean * mean + prior.spread * (1 + known))
        return first, second

    def learn(self, user: int, action: int, idle: int, reward: float) -> Floats:
        """Returns each law's likelihood of the reward."""
        own, noise, prior = self.state[user, action], self.noise, self.prior
        self.advance(own, idle)
        edge = _EDGE * min(prior.centre, 1 - prior.centre)
        for law in range(DRIFT_LAWS):
            mean, doubt, both = (
                prior.centre + own[_LEVEL, law],
                1 + own[_DOUBT, law],
                own[_BOTH, law],
            )
            safe = min(max(mean, edge), 1 - edge) if noise.binary else mean
            variance = noise.of(action, safe) + prior.spread * doubt
            self.evidence[law] = noise.likelihood(reward, safe, variance)
            gain = prior.spread / variance
            error = noise.tamed(reward, mean, prior.spread * doubt) - mean
            own[_LEVEL, law] += gain * doubt * error
            own[_SLOPE, law] += gain * both * error
            own[_DOUBT, law] -= gain * doubt * doubt
            own[_BOTH, law] -= gain * doubt * both
            own[_SLOPE_DOUBT, law] -= gain * both * both
        return self.evidence

    def advance(self, own: Floats, idle: int) -> None:
        """By the matrix [[a, b], [−b, d]]."""
        decay, turns = self.decay.after(idle), self.turns
        for law in range(DRIFT_LAWS):
            b = decay[law] * turns[law] * min(idle, LONGEST)
            a, d = decay[law] + b, decay[law] - b
            x, u = own[_LEVEL, law], own[_SLOPE, law]
            p, q, r = own[_DOUBT, law], own[_BOTH, law], own[_SLOPE_DOUBT, law]
            own[_LEVEL, law], own[_SLOPE, law] = a * x + b * u, d * u - b * x
            top, side = a * p + b * q, a * q + b * r
            own[_DOUBT, law], own[_BOTH, law] = a * top + b * side, d * side - b * top
            own[_SLOPE_DOUBT, law] = b * b * p - 2 * b * d * q + d * d * r

    def recentre(self, user: int) -> None:
        """When the prior moves, a level follows it only as far as it is unknown."""
        shift, self.centres[user] = self.prior.centre - self.centres[user], self.prior.centre
        state = self.state[user]
        for action in range(len(state) if abs(shift) > 0 else 0):
            for law in range(DRIFT_LAWS):
                state[action, _LEVEL, law] += shift * state[action, _DOUBT, law]
