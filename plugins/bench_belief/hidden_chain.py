"""The hidden semi-Markov chain of best actions, and how its transitions are learned."""

import numpy as np
from numpy.random import Generator

from bench_baselines import draw
from bench_belief.hazard_rates import LONGEST_DURATION, Hazards, band_of
from bench_belief.next_state_model import Destinations
from bench_belief.reward_means import RewardMeans
from bench_belief.vectors import normalise
from bench_core import Floats, Task, compiled

_HISTORY = 24  # the most steps that are stored before the chain learns from them
_SURE = 0.99  # once a state is this probable, the chain learns from the stored steps
_FLOOR = 1e-6  # the probability left to every state, so that none is ever ruled out
_LEAST_DAMPING = 0.02  # a long run of misses must still allow a change
# A sampled path is weighted by this for each unobserved change. Without the penalty, a detour that
# the chain only imagined would be counted, and so become more probable.
_CHANGE_PENALTY = 0.6
_OCCUPANCY_RATE = 0.02  # of the moving average of a user's beliefs


@compiled(boundscheck=False)
class HiddenChain:
    """Models how each user's hidden state, which is the best action, changes over time.

    It keeps each user's belief (a probability for each state), with each state's likeliest duration
    and previous state.

    It learns by stochastic EM, with forward filtering and backward sampling (Carter and Kohn,
    1994). Beliefs are stored until one state is almost sure. One path is then sampled backwards,
    with P(sₜ | sₜ₊₁) ∝ beliefₜ(sₜ) · P(sₜ₊₁ | sₜ), and its transitions and rewards are counted.

    Each miss (a reward below ½) in a row after the first multiplies the hazards, which are the
    probabilities of a change, by `damping`. Otherwise the chain could explain any run of misses by
    changes, and never try the action that pays.

    With late or lost rewards, the chain may have to cross n > 1 steps at once. It approximates that
    by ρ × the one-step transition + (1 − ρ) × the long-run distribution, where ρ is `persistence`.
    The long-run distribution is half uniform, and half a moving average of the user's beliefs.
    """

    def __init__(
        self,
        task: Task,
        rng: Generator,
        hazards: Hazards,
        reward_means: RewardMeans,
        *,
        use_durations: bool,
        damping: float,
    ) -> None:
        self.rng, self.states = rng, task.actions
        self.use_durations, self.damping = use_durations, damping
        self.hazards, self.reward_means = hazards, reward_means
        self.destinations = Destinations(task)
        # To save time, the transitions of less probable states than this are not computed.
        self.negligible = 0.01 / max(task.actions, 10)
        # Their probability is dropped, which the released figures depend on. But then evidence for
        # them cannot add up, and once the hazard is very low a change may be missed for good. So it
        # is kept as soon as a reward is outstanding, or a user passes the horizon.
        self.keeps_negligible = False
        self.steps_left = np.full(task.users, task.horizon)
        steps = (task.users, _HISTORY + 1)  # step 0 is the last one that was learned from
        self.beliefs = np.full((*steps, task.actions), 1 / task.actions)
        self.durations = np.ones(self.beliefs.shape, np.int32)
        self.previous = np.tile(np.arange(task.actions, dtype=np.int16), (*steps, 1))
        self.actions, self.rewards = np.zeros(steps, np.int64), np.zeros(steps)
        self.dampings = np.ones(steps)
        self.gaps = np.ones(steps, np.int64)  # the user's steps from each stored step to the next
        self.late, self.occupancy = task.late, np.full((task.users, task.actions), 1 / task.actions)
        self.length = np.zeros(task.users, np.int64)  # how many steps are stored, after step 0
        self.missed = np.zeros(task.users, np.bool_)
        self.row, self.scratch = np.zeros(task.actions), np.zeros(task.actions)
        self.sources = np.zeros(task.actions, np.int64)

    def band(self, user: int, step: int, state: int) -> int:
        return band_of(self.durations[user, step, state]) if self.use_durations else 0

    def previous_state(self, user: int, step: int, state: int) -> int:
        return int(self.previous[user, step, state]) if self.use_durations else state

    def hazard(self, user: int, step: int, state: int, band: int) -> float:
        return float(self.hazards.rate(user, state, band) * self.dampings[user, step])

    def persistence(self, hazard: float, steps: int) -> float:
        """Returns how much of what is known about the hidden state still holds after `steps` steps.

        The result is a correlation from 0 to 1. It assumes that the state changes with the
        probability `hazard` at each step, to any other state alike.
        """
        return float(max(1 - hazard * self.states / max(self.states - 1, 1), 0.0) ** steps)

    def mean_persistence(self, user: int, steps: int) -> float:
        """Returns the correlation between the user's hidden state now and `steps` steps later.

        This is `persistence` for each possible state, weighted by the state's probability.
        """
        step, total = self.length[user], 0.0
        for state in range(self.states):
            hazard = self.hazard(user, step, state, self.band(user, step, state))
            total += self.beliefs[user, step, state] * self.persistence(hazard, steps)
        return total

    def transition_row(self, user: int, step: int, state: int) -> Floats:
        """Returns the probability of each next state, in an array that the next call overwrites."""
        band, previous = self.band(user, step, state), self.previous_state(user, step, state)
        hazard = self.hazard(user, step, state, band)
        self.destinations.fill(self.row, hazard, user, state, previous, band)
        self.row[state] = 1 - hazard
        if self.gaps[user, step] > 1:
            kept = self.persistence(hazard, self.gaps[user, step] - 1)
            for to in range(self.states):
                long_run = (self.occupancy[user, to] + 1 / self.states) / 2
                self.row[to] = kept * self.row[to] + (1 - kept) * long_run
        return self.row

    def transition(self, user: int, step: int, state: int, to: int) -> float:
        """Returns the probability that the hidden state moves from `state` to `to` after a stored
        step."""
        if to == state and self.gaps[user, step] == 1:  # the commonest case, which needs no row
            return 1 - self.hazard(user, step, state, self.band(user, step, state))
        return float(self.transition_row(user, step, state)[to])

    def predict(self, user: int, prediction: Floats, gap: int, sample: bool) -> None:
        """Fills `prediction` with the probability of each hidden state `gap` steps after the user's
        newest belief.

        Each next state takes its duration and its previous state from the present state that most
        likely leads to it. If `sample`, one present state is drawn from the belief, and is taken as
        certain.
        """
        step, largest = self.length[user], self.scratch
        self.gaps[user, step] = gap
        if gap > 1 or self.steps_left[user] <= 0:
            self.keeps_negligible = True
        drawn = draw(self.beliefs[user, step], self.rng) if sample else -1
        prediction.fill(_FLOOR)
        largest.fill(0.0)
        for state in range(self.states):
            belief = float(state == drawn) if sample else self.beliefs[user, step, state]
            if belief > self.negligible:
                row = self.transition_row(user, step, state)
                for to in range(self.states):
                    flow = belief * row[to]
                    prediction[to] += flow
                    if flow > largest[to]:
                        largest[to], self.sources[to] = flow, state
            elif self.keeps_negligible:
                prediction[state] += belief
                if belief > largest[state]:
                    largest[state], self.sources[state] = belief, state
        for to in range(self.states):
            if self.sources[to] == to:
                duration = min(self.durations[user, step, to] + gap, LONGEST_DURATION)
                self.durations[user, step + 1, to] = duration
                self.previous[user, step + 1, to] = self.previous[user, step, to]
            else:
                self.durations[user, step + 1, to] = 1
                self.previous[user, step + 1, to] = self.sources[to]

    def append(self, user: int, belief: Floats, action: int, reward: float) -> None:
        """Adds a step to the user's history: the action, its reward, and the belief after that
        reward.

        Call `predict` first. Once one state is almost sure, or the history is full, the chain
        learns from the history.
        """
        self.length[user] += 1
        self.steps_left[user] -= 1
        step, missed = self.length[user], reward < 0.5
        self.actions[user, step], self.rewards[user, step] = action, reward
        damping = 1.0
        if missed and self.missed[user]:
            damping = max(self.dampings[user, step - 1] * self.damping, _LEAST_DAMPING)
        self.dampings[user, step], self.missed[user] = damping, missed
        highest = 0.0
        for state in range(self.states):
            self.beliefs[user, step, state] = belief[state]
            highest = max(highest, belief[state])
        if self.late:
            occupancy = self.occupancy[user]
            for state in range(self.states):
                occupancy[state] += _OCCUPANCY_RATE * (belief[state] - occupancy[state])
        if highest > _SURE or step == _HISTORY:
            self.learn_from_history(user)

    def revise(self, user: int, action: int, if_best: float, if_other: float) -> None:
        """Corrects the user's newest belief by a reward that arrived out of order.

        The correction is weaker the more likely it is that the state has changed since the play.
        `if_best` and `if_other` are the reward's likelihoods if `action` was the best action and if
        it was not, each divided by the reward's overall likelihood.
        """
        step = self.length[user]
        belief = self.beliefs[user, step]
        for state in range(self.states):
            hazard = self.hazard(user, step, state, self.band(user, step, state))
            kept = self.persistence(hazard, self.gaps[user, step])
            belief[state] *= kept * (if_best if state == action else if_other) + 1 - kept
        normalise(belief)

    def exposure(self, user: int, step: int, state: int, band: int) -> float:
        """Returns how many ordinary steps' worth of risk of a change one stored step carried.

        That is the probability of a change after the step, divided by the hazard rate. It differs
        from 1 after repeated misses, or if the step spans a gap in the rewards.
        """
        if self.gaps[user, step] == 1:
            return float(self.dampings[user, step])
        return (1 - self.transition(user, step, state, state)) / self.hazards.rate(
            user, state, band
        )

    def learn_from_history(self, user: int) -> None:
        """Learns how states change, and what they pay, from the user's stored steps, and clears
        those.

        It samples one sequence of hidden states backwards through the steps, and counts that
        sequence's transitions and rewards as if they had been observed.
        """
        last, weights = self.length[user], self.scratch
        later = draw(self.beliefs[user, last], self.rng)
        for step in range(last - 1, -1, -1):
            for state in range(self.states):
                chance, belief = _FLOOR, self.beliefs[user, step, state]
                if belief > self.negligible:
                    chance += self.transition(user, step, state, later)
                elif self.keeps_negligible and state == later:
                    chance += 1.0
                weights[state] = belief * chance
                if self.use_durations and step > 0 and state != later:
                    weights[state] *= _CHANGE_PENALTY
            normalise(weights)
            state = draw(weights, self.rng)
            band, changed = self.band(user, step, state), state != later
            self.hazards.learn(user, state, band, changed, self.exposure(user, step, state, band))
            if changed:
                previous = self.previous_state(user, step, state)
                self.destinations.learn(user, state, later, previous, band)
            played_best = self.actions[user, step + 1] == later
            self.reward_means.learn(played_best, self.rewards[user, step + 1])
            later = state
        for state in range(self.states):
            self.beliefs[user, 0, state] = self.beliefs[user, last, state]
            self.durations[user, 0, state] = self.durations[user, last, state]
            self.previous[user, 0, state] = self.previous[user, last, state]
        self.dampings[user, 0], self.length[user] = self.dampings[user, last], 0
