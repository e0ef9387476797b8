"""The hidden chain: each user's belief over the states, and the laws learned from it."""

import numpy as np
from numpy.random import Generator

from bench_belief.destinations import Destinations
from bench_belief.hazards import Hazards, band_of
from bench_belief.reward_means import Payoffs
from bench_core import Floats, Task, compiled

TRAIL = 24  # steps that wait for hindsight, at most
_SURE = 0.99  # a belief from which hindsight starts
_FLOOR = 1e-6  # the chance left to every state, so that none is ever ruled out
_LEAST_DAMPING = 0.02  # a long run of misses must still allow a change
# Hindsight favours paths with fewer unseen changes. An imagined detour would confirm itself.
_PARSIMONY = 0.6


@compiled(boundscheck=False)
class Chain:
    """Beside each state's probability, it keeps that state's likeliest age and predecessor.

    Steps pile up in a trail until the state is sure again. One path is then drawn backwards
    through the trail, and the laws learn from it: stochastic EM.

    Each miss in a row after the first multiplies the hazards by `damping`. Without that, a chain
    can explain any run of misses by imagined changes, and never try the state that pays.
    """

    def __init__(
        self,
        task: Task,
        rng: Generator,
        hazards: Hazards,
        payoffs: Payoffs,
        *,
        durations: bool,
        damping: float,
    ) -> None:
        self.rng, self.states, self.durations, self.damping = rng, task.actions, durations, damping
        self.hazards, self.destinations, self.payoffs = hazards, Destinations(task), payoffs
        self.unlikely = 0.01 / max(task.actions, 10)  # such states are not moved, which saves time
        steps = (task.users, TRAIL + 1)  # step 0 is the last one that was learned from
        self.beliefs = np.full((*steps, task.actions), 1 / task.actions)
        self.ages = np.ones(self.beliefs.shape, np.int32)
        self.backs = np.tile(np.arange(task.actions, dtype=np.int16), (*steps, 1))
        self.actions, self.rewards = np.zeros(steps, np.int64), np.zeros(steps)
        self.dampings = np.ones(steps)
        self.length, self.missed = np.zeros(task.users, np.int64), np.zeros(task.users, np.bool_)
        self.row, self.spare = np.zeros(task.actions), np.zeros(task.actions)
        self.sources = np.zeros(task.actions, np.int64)

    def band(self, user: int, step: int, state: int) -> int:
        return band_of(self.ages[user, step, state]) if self.durations else 0

    def back(self, user: int, step: int, state: int) -> int:
        return int(self.backs[user, step, state]) if self.durations else state

    def hazard(self, user: int, step: int, state: int, band: int) -> float:
        return float(self.hazards.chance(user, state, band) * self.dampings[user, step])

    def moves(self, user: int, step: int, state: int) -> Floats:
        """The chances of the next state."""
        band = self.band(user, step, state)
        hazard = self.hazard(user, step, state, band)
        self.destinations.fill(self.row, hazard, user, state, self.back(user, step, state), band)
        self.row[state] = 1 - hazard
        return self.row

    def move(self, user: int, step: int, state: int, to: int) -> float:
        if to == state:  # by far the commonest, and it needs no row
            return 1 - self.hazard(user, step, state, self.band(user, step, state))
        return float(self.moves(user, step, state)[to])

    def predict(self, user: int, prediction: Floats) -> None:
        step, largest = self.length[user], self.spare
        prediction.fill(_FLOOR)
        largest.fill(0.0)
        for state in range(self.states):
            if self.beliefs[user, step, state] > self.unlikely:
                moves = self.moves(user, step, state)
                for to in range(self.states):
                    flow = self.beliefs[user, step, state] * moves[to]
                    prediction[to] += flow
                    if flow > largest[to]:
                        largest[to], self.sources[to] = flow, state
        for to in range(self.states):
            stays = self.sources[to] == to
            self.ages[user, step + 1, to] = self.ages[user, step, to] + 1 if stays else 1
            self.backs[user, step + 1, to] = (
                self.backs[user, step, to] if stays else self.sources[to]
            )

    def observe(self, user: int, belief: Floats, action: int, reward: float) -> None:
        step = self.length[user] = self.length[user] + 1
        self.actions[user, step], self.rewards[user, step] = action, reward
        again = self.missed[user] and reward < 0.5
        self.dampings[user, step] = (
            max(self.dampings[user, step - 1] * self.damping, _LEAST_DAMPING) if again else 1
        )
        self.missed[user], top = reward < 0.5, 0.0
        for state in range(self.states):
            self.beliefs[user, step, state], top = belief[state], max(top, belief[state])
        if top > _SURE or step == TRAIL:
            self.look_back(user)

    def look_back(self, user: int) -> None:
        last = self.length[user]
        later = draw(self.beliefs[user, last], self.rng)
        for step in range(last - 1, -1, -1):
            for state in range(self.states):
                chance, belief = _FLOOR, self.beliefs[user, step, state]
                if belief > self.unlikely:
                    chance += self.move(user, step, state, later)
                doubt = _PARSIMONY if step > 0 and state != later and self.durations else 1.0
                self.spare[state] = belief * chance * doubt
            state = draw(self.spare, self.rng)
            band = self.band(user, step, state)
            self.hazards.learn(user, state, band, state != later, self.dampings[user, step])
            if state != later:
                self.destinations.learn(user, state, later, self.back(user, step, state), band)
            self.payoffs.learn(self.actions[user, step + 1] == later, self.rewards[user, step + 1])
            later = state
        for state in range(self.states):
            self.beliefs[user, 0, state] = self.beliefs[user, last, state]
            self.ages[user, 0, state] = self.ages[user, last, state]
            self.backs[user, 0, state] = self.backs[user, last, state]
        self.dampings[user, 0], self.length[user] = self.dampings[user, last], 0


@compiled(boundscheck=False)
def draw(weights: Floats, rng: Generator) -> int:
    total = 0.0
    for weight in weights:
        total += weight
    left = rng.random() * total
    for index in range(weights.size - 1):
        left -= weights[index]
        if left < 0:
            return index
    return weights.size - 1
