"""Means that jump: a posterior over when each action last changed, under many laws at once.

A law is a rate of change, and the share of actions that change together. Each action has a few
candidate stretches, whose sums all laws share. A change that one action shows is news for the
others; so is the lack of one, which saves probing them.
"""

import numpy as np

from bench_core import Floats, Integers, Task, compiled
from bench_generalist.arms.decay import LONGEST, Decay
from bench_generalist.arms.noise import Noise
from bench_generalist.arms.prior import Prior

_RATES = (1e-4, 5e-4, 2e-3, 8e-3, 3e-2)  # faster changes cannot be followed
_TOGETHER = (0.0, 0.6, 0.97)  # each alone, some at once, nearly all
_LAWS = ((2e-6, 0.0), *((rate, share) for rate in _RATES for share in _TOGETHER))  # first: still
JUMP_LAWS = len(_LAWS)
_STRETCHES = 10  # their lengths grow about geometrically, so this spans any run
_GRAIN = 4  # rewards in a row that share a stretch; finer ones only cost time


@compiled(boundscheck=False)
class Jumps:
    def __init__(self, task: Task, noise: Noise, prior: Prior) -> None:
        self.rates, self.together = (np.array(each) for each in zip(*_LAWS))
        self.noise, self.prior = noise, prior
        self.alone = Decay(self.rates * (1 - self.together))
        cells = (task.users, task.actions)
        self.order = np.tile(np.arange(_STRETCHES), (*cells, 1))  # the youngest first
        self.pulls, self.totals = np.zeros((*cells, _STRETCHES)), np.zeros((*cells, _STRETCHES))
        self.chances = np.zeros((*cells, _STRETCHES, JUMP_LAWS))
        # A stretch's chance, times how many more changes it implies than are expected.
        self.changes = np.zeros_like(self.chances)
        # Changes that the played actions have shown, less those expected: now, and at a last play.
        self.seen, self.seen_then = np.zeros((task.users, JUMP_LAWS)), np.zeros((*cells, JUMP_LAWS))
        self.means, self.squares = np.zeros((*cells, JUMP_LAWS)), np.zeros((*cells, JUMP_LAWS))
        self.keep, self.evidence, self.found = (np.zeros(JUMP_LAWS) for _ in range(3))
        self.weights, self.origin = np.zeros(_STRETCHES), 0.0  # means are kept from the origin

    def kept(self, user: int, action: int, idle: int) -> Floats:
        """The chance that it has not changed since it was last played."""
        keep, alone, rates, together = self.keep, self.alone.after(idle), self.rates, self.together
        seen, then, tried = self.seen[user], self.seen_then[user, action], float(idle < LONGEST)
        for law in range(JUMP_LAWS):
            news, share = max(rates[law] * idle + seen[law] - then[law], 0.0), together[law]
            spared = (1 - share * min(news, 1.0)) * max(1 - share * max(news - 1, 0.0), 0.0)
            keep[law] = tried * alone[law] * spared
        return keep

    def foresee(
        self, user: int, action: int, idle: int, trust: Floats
    ) -> tuple[float, float, float]:
        """The chance of no change, and times that, the mean's first two moments."""
        keep = self.kept(user, action, idle)
        means, squares = self.means[user, action], self.squares[user, action]
        mass = first = second = 0.0
        for law in range(JUMP_LAWS):
            weight = trust[law] * keep[law]
            mass += weight
            first += weight * means[law]
            second += weight * squares[law]
        return mass, first, second

    def learn(self, user: int, action: int, idle: int, reward: float, trust: Floats) -> Floats:
        """Returns each law's likelihood of the reward."""
        keep, order = self.kept(user, action, idle), self.order[user, action]
        chances, changes = self.chances[user, action], self.changes[user, action]
        pulls, totals = self.pulls[user, action], self.totals[user, action]
        if idle > 1 or pulls[order[0]] >= _GRAIN:
            self.make_room(user, action, order, trust)
        noise, evidence, found, centre = self.noise, self.evidence, self.found, self.prior.centre
        usual = noise.of(action, centre)
        strength = self.prior.strength(usual)
        for law in range(JUMP_LAWS):
            evidence[law] = found[law] = 0.0
        for stretch in range(_STRETCHES):
            weight, new = 1 / (pulls[stretch] + strength), float(stretch == order[0])
            mean = (totals[stretch] + strength * centre) * weight
            fit = noise.likelihood(reward, mean, usual + usual * weight)
            pulls[stretch] += 1
            totals[stretch] += noise.tamed(reward, mean, usual * weight)
            for law in range(JUMP_LAWS):
                born = new * (1 - keep[law])
                chances[stretch, law] = (chances[stretch, law] * keep[law] + born) * fit
                changes[stretch, law] = (changes[stretch, law] * keep[law] + born) * fit
                evidence[law] += chances[stretch, law]
                found[law] += changes[stretch, law]
        self.sum_up(user, action, strength)
        return evidence

    def sum_up(self, user: int, action: int, strength: float) -> None:
        chances, changes = self.chances[user, action], self.changes[user, action]
        means, squares = self.means[user, action], self.squares[user, action]
        seen, then, found = self.seen[user], self.seen_then[user, action], self.found
        scale, evidence, noise = self.keep, self.evidence, self.noise
        for law in range(JUMP_LAWS):
            found[law] /= evidence[law]
            seen[law] = then[law] = seen[law] + found[law] - (1 - scale[law])
            scale[law], means[law], squares[law] = 1 / evidence[law], 0.0, 0.0
        for stretch in range(_STRETCHES):
            count = self.pulls[user, action, stretch] + strength
            mean = (self.totals[user, action, stretch] + strength * self.prior.centre) / count
            doubt, mean = noise.of(action, mean) / (count + noise.binary), mean - self.origin
            for law in range(JUMP_LAWS):
                chances[stretch, law] = chance = chances[stretch, law] * scale[law] + 1e-100
                changes[stretch, law] = changes[stretch, law] * scale[law] - found[law] * chance
                means[law] += chance * mean
                squares[law] += chance * (mean * mean + doubt)

    def make_room(self, user: int, action: int, order: Integers, trust: Floats) -> None:
        """Merges two neighbours, and starts a stretch. Likeness counts far more than lightness:
        a young stretch is always light, and must live until it can prove itself."""
        chances, changes = self.chances[user, action], self.changes[user, action]
        pulls, totals, weights = self.pulls[user, action], self.totals[user, action], self.weights
        for stretch in range(_STRETCHES):
            weight = 0.0
            for law in range(JUMP_LAWS):
                weight += chances[stretch, law] * trust[law]
            weights[stretch] = weight
        least, place = np.inf, 0
        for rank in range(_STRETCHES - 1):
            young, old = order[rank], order[rank + 1]
            gap = ((pulls[old] - pulls[young]) / (pulls[old] + pulls[young] + 2)) ** 2
            cost = (gap * gap) ** 2 * min(weights[young], weights[old])
            if cost < least:
                least, place = cost, rank
        young, old = order[place], order[place + 1]
        share = weights[young] / (weights[young] + weights[old] + 1e-300)
        pulls[old] += share * (pulls[young] - pulls[old])
        totals[old] += share * (totals[young] - totals[old])
        for law in range(JUMP_LAWS):
            chances[old, law] += chances[young, law]
            changes[old, law] += changes[young, law]
            chances[young, law] = changes[young, law] = 0.0
        for rank in range(place, 0, -1):
            order[rank] = order[rank - 1]
        order[0], pulls[young], totals[young] = young, 0.0, 0.0
