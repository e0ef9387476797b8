"""Bayesian online changepoint detection (Adams and MacKay, 2007) for each action's mean.

A run is the hypothesis that the mean last changed at a certain time. It holds the count and the sum
of the rewards since then. With k for the probability of no change since the last play, a reward
updates the runs by P(run) ∝ k · P(run) · likelihood, and the newest run also gains 1 − k. Similar
runs are merged, so their number is fixed.

Several models of change share the runs. Each has a rate of change, and a share of the actions that
change together. If that share is above 0, a change in one action makes a change in the others more
probable. A lack of change makes it less probable, which saves probing them.
"""

import numpy as np

from bench_core import Floats, Task, compiled
from bench_generalist.arms.decay_table import LONGEST, DecayTable
from bench_generalist.arms.empirical_prior import EmpiricalPrior
from bench_generalist.arms.reward_noise import DifferenceNoise

_RATES = (1e-4, 5e-4, 2e-3, 8e-3, 3e-2)  # faster changes cannot be followed
_TOGETHER = (0.0, 0.6, 0.97)  # actions change alone, some at once, or nearly all at once
_STATIONARY = (2e-6, 0.0)
_MODELS = (_STATIONARY, *((rate, share) for rate in _RATES for share in _TOGETHER))
JUMP_MODELS = len(_MODELS)
_RUNS = 10  # their lengths grow about geometrically, so ten span any horizon
_RUN_SPACING = 4  # rewards in a row between two new runs; closer runs only cost time


@compiled(boundscheck=False)
class JumpFilters:
    """Tracks means that change abruptly, with a changepoint filter for each user and action.

    A filter holds runs, which are hypotheses about when the mean last changed. Each run has a
    probability under each model of change.
    """

    def __init__(self, task: Task, noise: DifferenceNoise, prior: EmpiricalPrior) -> None:
        self.rates, self.together = (np.array(each) for each in zip(*_MODELS))
        self.noise, self.prior = noise, prior
        self.no_lone_change = DecayTable(self.rates * (1 - self.together))
        cells = (task.users, task.actions)
        self.order = np.tile(np.arange(_RUNS), (*cells, 1))  # of the runs, the newest first
        self.pulls, self.totals = np.zeros((*cells, _RUNS)), np.zeros((*cells, _RUNS))
        self.chances = np.zeros((*cells, _RUNS, JUMP_MODELS))
        # A run's probability, times the changes that it implies beyond the posterior mean.
        self.changes = np.zeros_like(self.chances)
        # The changes that the played actions have shown, less those expected. The second array
        # keeps that number as it stood at each action's last play.
        self.excess = np.zeros((task.users, JUMP_MODELS))
        self.excess_at_play = np.zeros((*cells, JUMP_MODELS))
        self.origin = 0.0  # the two moments below are about this point, which keeps them precise
        self.means, self.squares = np.zeros((*cells, JUMP_MODELS)), np.zeros((*cells, JUMP_MODELS))
        # For the last reward: its likelihood, and how far it raised the expected number of changes.
        self.likelihoods, self.new_changes = np.zeros(JUMP_MODELS), np.zeros(JUMP_MODELS)
        self.unchanged, self.scales = np.zeros(JUMP_MODELS), np.zeros(JUMP_MODELS)
        self.run_weights = np.zeros(_RUNS)

    def chance_unchanged(self, user: int, action: int, idle: int) -> Floats:
        """Returns each model's probability that the mean has not changed since the last play."""
        unchanged, rates, together = self.unchanged, self.rates, self.together
        if idle >= LONGEST:  # this includes an action that has never been played
            unchanged.fill(0.0)
            return unchanged
        no_lone_change = self.no_lone_change.after(idle)
        now, then = self.excess[user], self.excess_at_play[user, action]
        for model in range(JUMP_MODELS):
            events = max(rates[model] * idle + now[model] - then[model], 0.0)
            share = together[model]
            # This is (1 − share)^events, interpolated linearly up to two events.
            spared = (1 - share * min(events, 1.0)) * max(1 - share * max(events - 1, 0.0), 0.0)
            unchanged[model] = no_lone_change[model] * spared
        return unchanged

    def predict(
        self, user: int, action: int, idle: int, weights: Floats
    ) -> tuple[float, float, float]:
        """Predicts an action's mean μ after `idle` steps without a reward, under the models of
        jumps.

        With k for the probability that μ has not jumped in that time, it returns k, k·E[μ − origin]
        and k·E[(μ − origin)²], each summed over the models with these `weights`.
        """
        unchanged = self.chance_unchanged(user, action, idle)
        means, squares = self.means[user, action], self.squares[user, action]
        mass = first = second = 0.0
        for model in range(JUMP_MODELS):
            weight = weights[model] * unchanged[model]
            mass += weight
            first += weight * means[model]
            second += weight * squares[model]
        return mass, first, second

    def learn(self, user: int, action: int, idle: int, reward: float, weights: Floats) -> Floats:
        """Updates the action's changepoint filter, and returns the reward's likelihood under each
        model."""
        unchanged, order = self.chance_unchanged(user, action, idle), self.order[user, action]
        chances, changes = self.chances[user, action], self.changes[user, action]
        pulls, totals = self.pulls[user, action], self.totals[user, action]
        if idle > 1 or pulls[order[0]] >= _RUN_SPACING:
            self.start_run(user, action, weights)
        noise, likelihoods, new_changes = self.noise, self.likelihoods, self.new_changes
        prior_mean = self.prior.mean
        variance = noise.variance(action, prior_mean)
        pseudo_count = self.prior.pseudo_count(variance)
        for model in range(JUMP_MODELS):
            likelihoods[model] = new_changes[model] = 0.0
        for run in range(_RUNS):
            shrink = 1 / (pulls[run] + pseudo_count)
            mean = (totals[run] + pseudo_count * prior_mean) * shrink
            fit = noise.likelihood(reward, mean, variance + variance * shrink)
            pulls[run] += 1
            totals[run] += noise.clipped(reward, mean, variance * shrink)
            is_newest = float(run == order[0])  # a factor, so that the hot loop has no branch
            for model in range(JUMP_MODELS):
                changed = is_newest * (1 - unchanged[model])
                chances[run, model] = (chances[run, model] * unchanged[model] + changed) * fit
                changes[run, model] = (changes[run, model] * unchanged[model] + changed) * fit
                likelihoods[model] += chances[run, model]
                new_changes[model] += changes[run, model]
        self.summarise(user, action, pseudo_count)
        return likelihoods

    def summarise(self, user: int, action: int, pseudo_count: float) -> None:
        """Finishes the update of an action's changepoint filter, and stores what predictions need.

        It normalises the probabilities of the change times, and stores the first two moments of the
        action's mean. It also records how many more changes were seen than each model expected,
        which is evidence about the user's other actions.
        """
        chances, changes = self.chances[user, action], self.changes[user, action]
        means, squares = self.means[user, action], self.squares[user, action]
        now, then = self.excess[user], self.excess_at_play[user, action]
        scales, likelihoods, new_changes = self.scales, self.likelihoods, self.new_changes
        unchanged, noise = self.unchanged, self.noise
        for model in range(JUMP_MODELS):
            new_changes[model] /= likelihoods[model]
            now[model] = then[model] = now[model] + new_changes[model] - (1 - unchanged[model])
            scales[model], means[model], squares[model] = 1 / likelihoods[model], 0.0, 0.0
        for run in range(_RUNS):
            count = self.pulls[user, action, run] + pseudo_count
            mean = (self.totals[user, action, run] + pseudo_count * self.prior.mean) / count
            variance = noise.variance(action, mean) / (count + 1 if noise.binary else count)
            mean -= self.origin
            for model in range(JUMP_MODELS):
                chance = chances[run, model] * scales[model] + 1e-100
                chances[run, model] = chance
                scaled = changes[run, model] * scales[model]
                changes[run, model] = scaled - new_changes[model] * chance
                means[model] += chance * mean
                squares[model] += chance * (mean * mean + variance)

    def start_run(self, user: int, action: int, weights: Floats) -> None:
        """Adds the hypothesis that the action's mean has just changed.

        Such a hypothesis is called a run. Their number is fixed, so two neighbouring runs are
        merged to make room.

        The cost of a merge depends far more on the runs' difference in length than on their
        probabilities. A new run is always improbable, and needs time to gather evidence.
        """
        chances, changes = self.chances[user, action], self.changes[user, action]
        pulls, totals = self.pulls[user, action], self.totals[user, action]
        order, run_weights = self.order[user, action], self.run_weights
        for run in range(_RUNS):
            weight = 0.0
            for model in range(JUMP_MODELS):
                weight += chances[run, model] * weights[model]
            run_weights[run] = weight
        least, place = np.inf, 0
        for rank in range(_RUNS - 1):
            newer, older = order[rank], order[rank + 1]
            gap = ((pulls[older] - pulls[newer]) / (pulls[older] + pulls[newer] + 2)) ** 2
            cost = (gap * gap) ** 2 * min(run_weights[newer], run_weights[older])
            if cost < least:
                least, place = cost, rank
        newer, older = order[place], order[place + 1]
        share = run_weights[newer] / (run_weights[newer] + run_weights[older] + 1e-300)
        pulls[older] += share * (pulls[newer] - pulls[older])
        totals[older] += share * (totals[newer] - totals[older])
        for model in range(JUMP_MODELS):
            chances[older, model] += chances[newer, model]
            changes[older, model] += changes[newer, model]
            chances[newer, model] = changes[newer, model] = 0.0
        for rank in range(place, 0, -1):
            order[rank] = order[rank - 1]
        order[0], pulls[newer], totals[newer] = newer, 0.0, 0.0
