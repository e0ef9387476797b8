import math

import numpy as np
from numpy.random import Generator

from bench_baselines import best_of
from bench_belief import Belief
from bench_core import Floats, Task, compiled
from bench_generalist.classifier.neighbours import MEMORY, MOST, Neighbours
from bench_generalist.classifier.opinion_pool import Mixture
from bench_generalist.classifier.regression import Regressions
from bench_generalist.vectors import Scaler

_OPINIONS = ("belief", *["history"] * 2, *["neighbours"] * 2, *["regression"] * 3)
_BELIEF, _LAST, _USUAL, _RECENT, _NEAR, _LINEAR = range(6)
_SPAN, _FEW = 60, 3  # the recent neighbours: among so many contexts, so many
_SCALING = 1000.0  # contexts by which features are standardised
_USUAL_RATE = 0.01  # of each answer's recent share
_SMOOTHING = 0.1  # of those shares, added to opinions that could be 0
_FLOOR = 0.002  # added to a chance, so that no opinion can veto an answer
_SURE = 0.98  # where `belief` expects this reward, nothing else is asked, which saves time
_SLIP = 1e-4  # the chance that the right answer does not pay, or a wrong one does
_TOLL = 0.003  # nats a decision; where both predict alike, the simpler one chooses better
_DECISIVE = 20.0  # nats; the mixture's lead over `belief` stops here, so that it can turn


@compiled(boundscheck=False)
class Answers:
    """A miss rules out one answer, and every opinion learns from the belief over the rest. The
    mixture chooses only while it predicts rewards better than `belief` alone, which also knows
    noisy rewards."""

    def __init__(self, task: Task, rng: Generator, without: str = "") -> None:
        actions, size = task.actions, task.features + 1
        self.rng, self.belief = rng, Belief(task, rng)
        self.scaler, self.x = Scaler(task.features, _SCALING), np.zeros(size)
        self.neighbours, self.regressions = Neighbours(task), Regressions(task)
        self.mixture = Mixture(actions, [name != without for name in _OPINIONS])
        self.last = np.full((task.users, actions), 1 / actions)
        self.usual, self.believed = np.full(actions, 1 / actions), np.zeros(actions)
        self.lead, self.mixing, self.foreseen = 0.0, False, False

    def chances(self, user: int, context: Floats) -> Floats:
        if not self.foreseen:
            self.foreseen = True
            self.scaler.learn(context)
            self.scaler.fill(self.x, context)
            self.mixing = self.belief.foresee(user, context, self.believed) < _SURE
            if self.mixing:
                self.consult(user)
        return self.mixture.guess if self.mixing and self.lead >= 0 else self.believed

    def consult(self, user: int) -> None:
        opinions, usual = self.mixture.opinions, self.usual
        for action in range(usual.size):
            smooth = _SMOOTHING * usual[action] + _FLOOR
            opinions[_BELIEF, action] = self.believed[action] + _SLIP / 10
            opinions[_LAST, action] = self.last[user, action] + smooth
            opinions[_USUAL, action] = usual[action] + _FLOOR
            opinions[_RECENT, action] = opinions[_NEAR, action] = smooth
        self.neighbours.measure(self.x[1:])
        self.neighbours.vote(opinions[_RECENT], _SPAN, _FEW)
        self.neighbours.vote(opinions[_NEAR], MEMORY, MOST)
        for each in range(_LINEAR):
            for action in range(usual.size):
                opinions[each, action] = math.log(opinions[each, action])
        self.regressions.score(self.x, opinions[_LINEAR:])
        self.mixture.mix()

    def act(self, user: int, context: Floats) -> int:
        return best_of(self.chances(user, context), self.rng)

    def expected(self, user: int, context: Floats, action: int) -> float:
        return float(self.chances(user, context)[action])

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        self.chances(user, context)
        self.foreseen = False
        self.belief.learn(user, context, action, reward)
        guess = self.mixture.guess if self.mixing else self.believed
        if self.mixing:
            odds = _fit(guess[action], reward) / _fit(self.believed[action], reward)
            self.lead = min(max(self.lead + math.log(odds) - _TOLL, -_DECISIVE), _DECISIVE)
        answer, total = self.last[user], 0.0
        for each in range(answer.size):
            answer[each] = (guess[each] + 1e-9) * _fit(float(each == action), reward)
            total += answer[each]
        for each in range(answer.size):
            answer[each] /= total
            self.usual[each] += _USUAL_RATE * (answer[each] - self.usual[each])
        self.neighbours.learn(self.x[1:], answer)
        if self.mixing:
            self.mixture.learn(answer)
            self.regressions.learn(self.x, answer)


@compiled
def _fit(chance: float, reward: float) -> float:
    return _SLIP + reward * chance + (1 - reward) * (1 - chance)
