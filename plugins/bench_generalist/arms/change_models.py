"""All laws of change together, weighed by Bayes's rule. Users share the weights."""

import math

import numpy as np

from bench_core import Task, compiled
from bench_generalist.arms.decay import LONGEST
from bench_generalist.arms.drifts import DRIFT_LAWS, Drifts
from bench_generalist.arms.jumps import JUMP_LAWS, Jumps
from bench_generalist.arms.noise import Noise
from bench_generalist.arms.prior import Prior

_DRIFTING = 0.3  # the trust in drift at first, before the tilt
# First trust goes as rate^−tilt. Fast laws soon prove themselves wherever they can be followed.
_TILT, _SLOWEST = 0.5, 1e-4
_SHARING = 1e-4  # of trust that returns to the first weights at each step, since laws change too
_SIGNAL = 0.1  # the means' variance over the noise's, below which evidence and sharing are slower
_DRIFT_LIFE = 1.5  # what is learned of a drifting mean outlasts one over its rate
_LEAST_WEIGHT = 0.05  # of an action of which little is known, in the prior


@compiled(boundscheck=False)
class Laws:
    def __init__(self, task: Task, without: str) -> None:
        self.noise, self.prior = Noise(task), Prior(task, learns=without != "prior")
        self.jumps = jumps = Jumps(task, self.noise, self.prior)
        self.drifts = drifts = Drifts(task, self.noise, self.prior)
        jumping = (1 - _DRIFTING) / JUMP_LAWS * (jumps.together <= (without != "together"))
        drifting = np.full(DRIFT_LAWS, _DRIFTING / DRIFT_LAWS)
        self.first = np.append(jumping * (without != "jumps"), drifting * (without != "drifts"))
        self.first *= np.append(jumps.rates, drifts.rates).clip(_SLOWEST) ** -_TILT
        self.first /= self.first.sum()
        self.trust, self.sharing = self.first.copy(), _SHARING
        self.drifting, self.rate = float(self.first[JUMP_LAWS:].sum()), _SLOWEST
        self.log_rates = np.log(np.append(jumps.rates, drifts.rates / _DRIFT_LIFE))
        self.steps = np.zeros(task.users, np.int64)
        self.played = np.full((task.users, task.actions), -LONGEST)

    def idle(self, user: int, action: int) -> int:
        return int(self.steps[user] - self.played[user, action])

    def foresee(self, user: int, action: int) -> tuple[float, float, float]:
        """The chance that it has not jumped since its last play; and if so, its mean's mean and
        variance."""
        origin, idle, trust = self.jumps.origin, self.idle(user, action), self.trust
        mass, first, second = self.jumps.foresee(user, action, idle, trust)
        more, squares = self.drifts.foresee(user, action, idle, trust[JUMP_LAWS:], origin)
        kept = min(mass + self.drifting + 1e-12, 1.0)
        mean = (first + more) / kept
        doubt = max((second + squares) / kept - mean * mean, 0.0)
        if self.noise.binary:
            return kept, min(max(mean, self.prior.centre / 50), 0.999), doubt
        return kept, mean + origin, doubt

    def learn(self, user: int, action: int, reward: float) -> float:
        """Returns what it shows of a change in the other actions."""
        trust, jumps, idle = self.trust, self.jumps, self.idle(user, action)
        by_jumps = jumps.learn(user, action, idle, reward, trust)
        by_drifts = self.drifts.learn(user, action, idle, reward)
        news = total = self.drifting = 0.0
        for law in range(trust.size):
            if law < JUMP_LAWS:
                news += trust[law] * jumps.together[law] * jumps.found[law]
            trust[law] *= by_jumps[law] if law < JUMP_LAWS else by_drifts[law - JUMP_LAWS]
            total += trust[law]
        for law in range(trust.size):
            trust[law] = (1 - self.sharing) / total * trust[law] + self.sharing * self.first[law]
        for law in range(JUMP_LAWS, trust.size):
            self.drifting += trust[law]
        self.played[user, action] = self.steps[user]
        self.steps[user] += 1
        return news

    def review(self, user: int) -> None:
        """What moves slowly: the likely rate of change, and the prior."""
        log_rate, known, prior = 0.0, 0.0, self.prior
        for law in range(self.trust.size):
            log_rate += self.trust[law] * self.log_rates[law]
        self.rate = math.exp(log_rate)
        for action in range(self.played.shape[1]):
            if self.played[user, action] >= 0:
                kept, mean, doubt = self.foresee(user, action)
                weight = kept * max(1 - doubt / prior.spread, _LEAST_WEIGHT)
                prior.note(mean, doubt, weight)
                known += weight
        noise = self.noise.of(0, prior.centre)
        prior.settle(noise, known * (1 + self.rate * self.steps[user]))
        self.sharing = _SHARING * prior.spread / (prior.spread + _SIGNAL * noise)
        self.drifts.recentre(user)
