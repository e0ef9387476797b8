"""`belief` against a plain NumPy version of the method in docs/belief.md, decision by decision.

The method has no paper, so its constants and finer rules here restate those of the agent. The
plain version shares no code with it, and works with whole transition matrices.
"""

import copy
from collections import defaultdict
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import expit

from bench_belief import Belief
from support import Scripted, rng

K, D, USERS = 4, 3, 7


class AdaGrad:
    def __init__(self, shape, start, rate, low=-np.inf, high=np.inf):
        self.value, self.squares = np.full(shape, float(start)), np.ones(shape)
        self.rate, self.bounds = rate, (low, high)

    def climb(self, gradient):
        self.squares += gradient**2
        self.value = (self.value + self.rate * gradient / np.sqrt(self.squares)).clip(*self.bounds)


def drawn(weights, draws):
    return int(np.searchsorted(weights.cumsum(), draws.random() * weights.sum()))


class Laws:
    """When a state ends, and where it leads."""

    def __init__(self, noisy):
        self.guess, caution, self.highest = (0.005, 100, 0.03) if noisy else (0.03, 2, 0.7)
        self.seen = defaultdict(lambda: caution, everyone=1)
        self.expected = self.seen.copy()
        self.counts = np.zeros((USERS, K, K))
        self.pull, self.evidence = defaultdict(lambda: 1.0), defaultdict(lambda: 1.0)

    def cells(self, user, state, band):
        by_age = [("age", band), ("user", user, band), ("state", state, band)]
        return ["everyone", ("user", user), *by_age]

    def ratios(self, cells):
        return [self.seen[cell] / self.expected[cell] for cell in cells]

    def destinations(self, user, state):
        """The user's counts lean on all users' counts, and those on each state's popularity."""
        others, shared = np.arange(K) != state, self.counts.sum(axis=0)
        popularity = (1 + shared.sum(axis=0)) * others
        common = (shared[state] + 3 * popularity / popularity.sum()) / (shared[state].sum() + 3)
        own = (self.counts[user, state] + 10 * common) / (self.counts[user, state].sum() + 10)
        return 0.95 * own + 0.05 * others / (K - 1)

    def after_a_change(self, user, state, previous, band):
        odds = self.destinations(user, state)
        odds[previous] *= self.pull[user, band] * self.pull["everyone", band]
        return odds / odds.sum()

    def row(self, user, state, previous, band, damping):
        hazard = self.guess * np.prod(self.ratios(self.cells(user, state, band)))
        hazard = damping * min(hazard, self.highest)
        leaving = self.after_a_change(user, state, previous, band)
        return hazard * leaving + (1 - hazard) * np.eye(K)[state]

    def learn(self, user, state, previous, band, damping, to):
        cells = self.cells(user, state, band)
        chances = self.guess * damping * np.cumprod([1, *self.ratios(cells)])
        for cell, chance in zip(cells, chances):
            self.seen[cell] += to != state
            self.expected[cell] += min(chance, 1)
        if to == state:
            return
        if previous != state:
            chance = self.after_a_change(user, state, previous, band)[previous]
            for key in ((user, band), ("everyone", band)):
                self.evidence[key] += chance * (1 - chance) + 0.02
                self.pull[key] *= np.exp(0.7 * ((to == previous) - chance) / self.evidence[key])
        self.counts[user, state, to] += 1


class Filter:
    def __init__(self, noisy, context=True, crowd=True, durations=True):
        self.noisy, self.laws = noisy, Laws(noisy)
        self.context, self.crowd, self.durations = context, crowd, durations and not noisy
        self.pays = np.array([0.2, 0.8] if noisy else [0.0001, 0.9999])  # if wrong, and if right
        self.paid = np.full(2, 10)
        first = {"belief": np.full(K, 1 / K), "ages": np.ones(K), "previous": np.arange(K)}
        self.trails = [[SimpleNamespace(**first, damping=1, reward=1)] for _ in range(USERS)]
        self.slopes, self.echo = AdaGrad((D, K), 0, 0.15), AdaGrad((), 0, 0.2, -3, 3)
        self.by_user, self.by_novelty = AdaGrad(USERS, 1, 1, 0, 4), AdaGrad(3, 1, 0.1, 0.05, 4)
        self.earlier, self.crowd_weights = np.zeros((USERS, K)), AdaGrad(2, 0, 0.2, -3, 3)
        self.shares, self.levels = np.full(K, 1 / K), np.full((USERS, K), 3 / np.sqrt(K))

    def situation(self, step, state):
        """A state's predecessor, the band of its age, and the damping of its hazard."""
        if not self.durations:
            return state, 0, step.damping
        return step.previous[state], min(int(np.ceil(np.log2(step.ages[state]))), 11), step.damping

    def transitions(self, user, step):
        matrix = np.zeros((K, K))
        for state in np.flatnonzero(step.belief > 0.001):
            matrix[state] = self.laws.row(user, state, *self.situation(step, state))
        return matrix

    def expected_rewards(self, user, z, novelty):
        last = self.trails[user][-1]
        flows = last.belief[:, None] * self.transitions(user, last)
        sources = flows.argmax(axis=0)
        stays = sources == np.arange(K)
        self.ages = np.where(stays, last.ages + 1, 1)
        self.previous = np.where(stays, last.previous, sources)

        self.gate = self.by_user.value[user] * self.by_novelty.value[novelty]
        score = self.gate * (z @ self.slopes.value + self.echo.value * self.earlier[user])
        level = 3 * np.sqrt(self.shares)
        self.crowd_features = np.array([level, level - self.levels[user]])
        self.levels[user] = level
        score += self.crowd_weights.value @ self.crowd_features

        self.prior = (flows.sum(axis=0) + 1e-6) * np.exp(score)
        self.prior /= self.prior.sum()
        return self.pays @ [1 - self.prior, self.prior]

    def update(self, user, z, novelty, action, reward, draws):
        """Returns the logarithm of the chance that it gave the reward."""
        means = self.pays[(np.arange(K) == action).astype(int)]
        joint = self.prior * (means if reward else 1 - means)
        belief = joint / joint.sum()
        gradient = belief - self.prior  # of the reward's log-likelihood, in the scores
        if self.context:
            self.learn_context(user, z, novelty, action, reward, gradient)
        if self.crowd:
            self.crowd_weights.climb(self.crowd_features @ gradient)
            self.shares += 3 / USERS * (belief - self.shares)

        trail, damping = self.trails[user], 1
        if not (self.noisy or reward or trail[-1].reward):
            damping = max(0.7 * trail[-1].damping, 0.02)
        step = SimpleNamespace(belief=belief, ages=self.ages, previous=self.previous)
        step.damping, step.action, step.reward = damping, action, reward
        trail.append(step)
        if belief.max() > 0.99 or len(trail) > 24:
            self.learn_in_hindsight(user, trail, draws)
            del trail[:-1]
        return np.log(joint.sum())

    def learn_context(self, user, z, novelty, action, reward, gradient):
        linear = z @ self.slopes.value
        by_user, by_novelty = self.by_user.value[user], self.by_novelty.value[novelty]
        self.by_user.climb(np.eye(USERS)[user] * (gradient @ linear) * by_novelty)
        self.by_novelty.climb(np.eye(3)[novelty] * (gradient @ linear) * by_user)
        self.echo.climb(self.gate * gradient @ self.earlier[user])
        self.earlier[user] += 0.5 * min(self.gate, 1) * (linear - self.earlier[user])
        blame = 0.3 * (1 - reward) * (1 - self.prior[action])
        push = self.gate * (gradient + blame * np.where(np.arange(K) == action, -1, 1 / (K - 1)))
        self.slopes.climb(np.outer(z, push * (np.abs(push) > 0.001)))

    def learn_in_hindsight(self, user, trail, draws):
        later = drawn(trail[-1].belief, draws)
        for index in reversed(range(len(trail) - 1)):
            step, following = trail[index : index + 2]
            weights = step.belief * (self.transitions(user, step)[:, later] + 1e-6)
            if self.durations and index > 0:
                weights[np.arange(K) != later] *= 0.6
            state = drawn(weights, draws)
            self.laws.learn(user, state, *self.situation(step, state), later)
            if self.noisy:
                side = int(following.action == later)
                self.paid[side] += 1
                rate = max(1 / self.paid[side], 0.003 / USERS)
                self.pays[side] += rate * (following.reward - self.pays[side])
                self.pays[0] = np.clip(self.pays[0], 0.0001, 0.9)
                self.pays[1] = np.clip(self.pays[1], self.pays[0] + 0.05, 0.9999)
            later = state


def hidden_states(steps, flipped):
    """Users follow one lingering state, each some steps late. A share of rewards is flipped."""
    draws, users = rng(1), np.tile(np.arange(USERS), steps)
    path = np.cumsum((draws.random(steps + 3) < 0.08) * draws.integers(1, K, steps + 3)) % K
    states = path[np.repeat(np.arange(steps), USERS) + users % 3]
    contexts = draws.normal(size=(K, D))[states] + draws.normal(size=(len(states), D))
    contexts[draws.random(len(states)) < 0.01] *= 10
    rewards = np.eye(K, dtype=bool)[states] ^ (draws.random((len(states), K)) < flipped)
    return Scripted(rewards, contexts, users)


@pytest.mark.parametrize(
    ("steps", "flipped", "given", "survivors"),
    [
        (80, 0.0, {}, ["exact", "noisy"]),
        (300, 0.2, {}, ["noisy"]),
        (30, 0.0, {"context": False, "rewards": "exact"}, ["exact"]),
        (30, 0.1, {"crowd": False, "durations": False}, ["exact", "noisy"]),
    ],
)
def test_belief_takes_the_decisions_of_a_plain_version(steps, flipped, given, survivors):
    world, generator = hidden_states(steps, flipped), rng()
    agent = Belief(world.task, generator, **given)
    parts = {key: value for key, value in given.items() if key != "rewards"}
    names = [given["rewards"]] if "rewards" in given else ["exact", "noisy"]
    filters = {name: Filter(name == "noisy", **parts) for name in names}
    evidence, recent = dict.fromkeys(names, 0.0), [[np.zeros(D)] * 3 for _ in range(USERS)]
    for row, (user, context, rewards) in enumerate(zip(world.users, world.contexts, world.rewards)):
        seen = world.contexts[: row + 1]
        z = ((context - seen.mean(axis=0)) / seen.std(axis=0).clip(1e-150)).clip(-4, 4)
        nearest = ((z - recent[user][-3:]) ** 2).mean(axis=1).min()
        novelty = int(np.searchsorted([0.2, 0.8], nearest))
        recent[user].append(z)
        weights = [1.0]
        if len(filters) == 2:
            lead = evidence["exact"] - evidence["noisy"]
            weights = expit([lead, -lead])
        values = np.dot(weights, [f.expected_rewards(user, z, novelty) for f in filters.values()])

        action = agent.act(user, context)
        np.testing.assert_allclose(agent.values, values, atol=1e-7, err_msg=f"decision {row}")
        assert values[action] >= values.max() - 1e-7

        draws = copy.deepcopy(generator)  # the random numbers that the agent is about to get
        agent.learn(user, context, action, rewards[action])
        for name, each in filters.items():
            evidence[name] += each.update(user, z, novelty, action, rewards[action], draws)
        least = max(evidence[name] for name in filters) - 20 - 300_000 / (row + 1)
        filters = {name: each for name, each in filters.items() if evidence[name] >= least}
    assert list(filters) == survivors
