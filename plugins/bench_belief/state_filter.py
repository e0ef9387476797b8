import math

import numpy as np

from bench_belief.chain import Chain
from bench_belief.context_score import ContextScore, Senses
from bench_belief.other_users import Crowd
from bench_core import Task, compiled


@compiled(boundscheck=False)
class Tracker:
    """One filter: predict by the chain, correct by context and crowd, update on the reward."""

    def __init__(self, task: Task, chain: Chain, senses: Senses, crowd: bool) -> None:
        self.chain, self.context, self.crowd = chain, ContextScore(task, senses), Crowd(task)
        self.has_context, self.has_crowd = len(senses.z) > 0, crowd and task.users > 1
        self.belief, self.scores, self.surprise = (np.zeros(task.actions) for _ in range(3))

    def foresee(self, user: int) -> None:
        """Fill `belief` with the chance that each action is the best now."""
        belief, scores = self.belief, self.scores
        self.chain.predict(user, belief)
        scores.fill(0.0)
        if self.has_context:
            self.context.add_to(scores, user)
        if self.has_crowd:
            self.crowd.add_to(scores, user)
        top, total = -np.inf, 0.0
        for score in scores:
            top = max(top, score)
        for state in range(belief.size):
            belief[state] *= math.exp(max(scores[state] - top, -50.0))
            total += belief[state]
        for state in range(belief.size):
            belief[state] *= 1 / total

    def expected(self, action: int) -> float:
        means = self.chain.payoffs.means
        return float(means[0] + (means[1] - means[0]) * self.belief[action])

    def update(self, user: int, action: int, reward: float) -> float:
        """Returns the chance that it gave this reward."""
        belief, payoffs = self.belief, self.chain.payoffs
        right, wrong = payoffs.likelihood(True, reward), payoffs.likelihood(False, reward)
        chance = float(belief[action] * right + (1 - belief[action]) * wrong)
        right, wrong, foreseen_miss = (
            right / chance,
            wrong / chance,
            (1 - reward) * (1 - belief[action]),
        )
        for state in range(belief.size):
            after = belief[state] * (right if state == action else wrong)
            belief[state], self.surprise[state] = after, after - belief[state]
        if self.has_context:
            self.context.learn(user, self.surprise, action, foreseen_miss)
        if self.has_crowd:
            self.crowd.learn(belief, self.surprise)
        self.chain.observe(user, belief, action, reward)
        return chance
