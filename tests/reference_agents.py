"""Compares a context-free agent with a plain version of its rule, decision by decision.

A plain version serves one user, keeps the whole history, and shares no code with the product. Its
`scores(draws)` rates the actions, and the agent must take one with the highest score. `draws` is a
copy of the agent's generator just before the decision, so both see the same random numbers.
"""

import math

import numpy as np
from scipy import optimize, special

from bench_core import Task

ACTIONS, USERS, HORIZON = 3, 2, 800
BREAKS = [200, 400, 600]
# At each break the best action collapses, so an agent sees the change in the action that it plays.
PHASES = np.array([[0.95, 0.4, 0.1], [0.05, 0.4, 0.9], [0.05, 0.9, 0.1], [0.9, 0.1, 0.1]])
UNTRIED = 1e9  # a score above any index
NO_CONTEXT = np.zeros(0)
SEED = 0


class SmoothGenerator(np.random.Generator):
    """Draws from a Beta by inversion. NumPy's sampler changes its method where a parameter is
    exactly 1, so a rounding error in a discounted sum would give quite another draw."""

    def __init__(self):
        super().__init__(np.random.PCG64(SEED))

    def beta(self, a, b):
        return special.betaincinv(a, b, self.random(np.shape(a)))


def switching(kind):
    """Rewards by user, step and action. The users' best actions differ."""
    draws = np.random.default_rng(1)
    path = np.repeat(PHASES, HORIZON // len(PHASES), axis=0)
    means = np.stack([np.roll(path, user, axis=1) for user in range(USERS)])
    wins = 1.0 * (draws.random(means.shape) < means)
    if kind == "binary":
        return wins
    if kind == "bounded":
        return np.abs(wins - draws.uniform(0, 0.1, means.shape))
    return 4 * means - 1 + draws.uniform(-2, 2, means.shape)


def compare(cls, given, make_plain, kind="bounded", rewards=None):
    """Plays the rewards, by default `switching`, with the users in a random order. Returns each
    user's plain version."""
    task = Task(actions=ACTIONS, users=USERS, horizon=HORIZON, rewards=kind)
    generator, draws = SmoothGenerator(), SmoothGenerator()
    agent = cls(task, generator, **given)
    rewards = switching(kind) if rewards is None else rewards
    plains = [make_plain() for _ in range(USERS)]
    for user in np.random.default_rng(2).permutation(np.repeat(range(USERS), HORIZON)).tolist():
        plain = plains[user]
        step = plain.steps
        draws.bit_generator.state = generator.bit_generator.state
        scores = plain.scores(draws)
        action = agent.act(user, NO_CONTEXT)
        assert scores[action] >= max(scores) - 1e-7, f"user {user}, step {step}"
        reward = float(rewards[user, step, action])
        agent.learn(user, NO_CONTEXT, action, reward)
        plain.learn(action, reward)
        if plain.restarted is not None:
            restarted = [each for each in range(ACTIONS) if agent.restarted(user, each)]
            assert restarted == plain.restarted, f"user {user}, step {step}"
    return plains


class Plain:
    """One user's history."""

    restarted = None  # for a rule that detects changes, the actions that the last reward restarted

    def __init__(self):
        self.actions, self.rewards = np.zeros(0, int), np.zeros(0)

    @property
    def steps(self):
        return len(self.actions)

    def learn(self, action, reward):
        self.actions = np.append(self.actions, action)
        self.rewards = np.append(self.rewards, reward)

    def sums(self, weights=1.0):
        """Each action's total reward and its pulls, with a weight for each past step."""
        played = (self.actions == np.arange(ACTIONS)[:, None]) * weights
        return played @ self.rewards, played.sum(axis=1)

    def since(self, start):
        return self.sums(1.0 * (np.arange(self.steps) >= start))


class Stationary(Plain):
    def __init__(self, index):
        super().__init__()
        self.index = index

    def scores(self, draws):
        return self.index(*self.sums(), self.steps + 1, draws)


def only(action):
    """Scores that allow one action."""
    return np.eye(ACTIONS)[action]


def uniform(draws):
    return only(int(draws.random() * ACTIONS))


def drawn(chances, draws):
    """An index, by inverting the distribution function."""
    return int(np.searchsorted(np.cumsum(chances), draws.random(), side="right"))


def forced_order():
    """The order in which an agent goes round the actions: its generator's first draw."""
    return np.random.default_rng(SEED).permutation(ACTIONS)


def kl(p, q):
    return special.rel_entr(p, q) + special.rel_entr(1 - p, 1 - q)


def bernoulli_glr(rewards, stride):
    """The highest log-likelihood ratio of two means against one, over every stride-th split."""
    n, mean = len(rewards), np.mean(rewards)
    early, before, after = split_means(rewards, stride)
    return np.max(early * kl(before, mean) + (n - early) * kl(after, mean), initial=0)


def split_means(rewards, stride):
    """Every stride-th split, with the means before and after it."""
    splits = np.arange(stride, len(rewards), stride)
    before = np.array([rewards[:split].mean() for split in splits])
    after = np.array([rewards[split:].mean() for split in splits])
    return splits, before, after


# An index rule scores the actions from their total rewards, their pulls and the time.


def ucb(weight):
    """mean + √(weight · ln t / n)."""

    def index(totals, pulls, times, draws):
        rows = np.broadcast(totals, pulls, times)
        return [s / n + math.sqrt(weight * math.log(t) / n) if n else UNTRIED for s, n, t in rows]

    return index


def klucb(weight=1.0):
    """The highest q with n · kl(mean, q) ≤ weight · ln t."""

    def bound(mean, pulls, time):
        def excess(q):
            return pulls * kl(mean, q) - weight * math.log(time)

        top = 1 - 1e-12
        return optimize.brentq(excess, mean + 1e-12, top, xtol=1e-9) if excess(top) > 0 else 1

    def index(totals, pulls, times, draws):
        rows = np.broadcast(totals, pulls, times)
        return [bound(s / n, n, t) if n else UNTRIED for s, n, t in rows]

    return index


def thompson(totals, pulls, times, draws):
    return draws.beta(1 + totals, 1 + np.maximum(pulls - totals, 0))
