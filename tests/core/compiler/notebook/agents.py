"""Ten agents as a researcher might write them, in different styles."""

import math
from collections import defaultdict, deque

import numpy as np
from scipy.special import expit, softmax

from bench_core import Agent, compiled


@compiled
class BetaForgetter(Agent):
    GAMMA = 0.98

    def __init__(self, task, rng):
        self.rng = rng
        self.alpha = np.ones(task.actions)
        self.beta = np.ones(task.actions)

    def act(self, user, context):
        return int(np.argmax(self.rng.beta(self.alpha, self.beta)))

    def learn(self, user, context, action, reward):
        self.alpha = 1 + self.GAMMA * (self.alpha - 1)
        self.beta = 1 + self.GAMMA * (self.beta - 1)
        self.alpha[action] += reward
        self.beta[action] += 1 - reward


@compiled
class WindowPerArm(Agent):
    def __init__(self, task, rng, window=30):
        self.k = task.actions
        self.history = [deque(maxlen=window) for _ in range(self.k)]
        self.t = 0

    def act(self, user, context):
        for arm, rewards in enumerate(self.history):
            if not rewards:
                return arm
        ucb = [np.mean(h) + math.sqrt(2 * math.log(self.t) / len(h)) for h in self.history]
        return np.argmax(ucb)

    def learn(self, user, context, action, reward):
        self.t += 1
        self.history[action].append(reward)


@compiled
class PlainLists(Agent):
    def __init__(self, task, rng, eps=0.1):
        self.rng, self.eps, self.n = rng, eps, task.actions
        self.counts = [0] * self.n
        self.values = [0] * self.n

    def act(self, user, context):
        if self.rng.random() < self.eps:
            return self.rng.integers(self.n)
        return self.values.index(max(self.values))

    def learn(self, user, context, action, reward):
        self.counts[action] += 1
        self.values[action] += (reward - self.values[action]) / min(self.counts[action], 20)


@compiled
class TextbookLinUCB(Agent):
    def __init__(self, task, rng, alpha=0.5):
        self.alpha = alpha
        self.A = [np.identity(task.features) for _ in range(task.actions)]
        self.b = [0.01 * rng.random(task.features) for _ in range(task.actions)]

    def act(self, user, x):
        scores = []
        for A, b in zip(self.A, self.b):
            A_inv = np.linalg.inv(A)
            scores.append((A_inv @ b).dot(x) + self.alpha * np.sqrt(x @ A_inv @ x))
        return int(np.argmax(scores))

    def learn(self, user, x, a, r):
        self.A[a] += np.outer(x, x)
        self.b[a] += r * x


@compiled
class GradientBandit(Agent):
    def __init__(self, task, rng):
        self.rng, self.H, self.baseline = rng, np.zeros((task.users, task.actions)), 0.0

    def act(self, user, context):
        return self.rng.choice(self.H.shape[1], p=softmax(self.H[user]))

    def learn(self, user, context, action, reward):
        pi = softmax(self.H[user])
        self.H[user] += 0.3 * (reward - self.baseline) * (np.eye(len(pi))[action] - pi)
        self.baseline += 0.05 * (reward - self.baseline)


@compiled
class BootstrapLogistic(Agent):
    def __init__(self, task, rng, heads=5):
        self.rng = rng
        self.W = rng.normal(0, 0.1, (heads, task.actions, task.features))

    def predict(self, x):
        return expit(np.einsum("hkd,d->hk", self.W, x))

    def act(self, user, context):
        p = self.predict(context)
        return (p.mean(axis=0) + p.std(axis=0)).argmax()

    def learn(self, user, context, action, reward):
        weights = self.rng.poisson(1.0, size=len(self.W))
        errors = weights * (reward - self.predict(context)[:, action])
        self.W[:, action] += 0.1 * errors[:, None] * context[None, :]


class Counting(Agent):
    def __init__(self, task, rng):
        self.n, self.s = np.zeros(task.actions), np.zeros(task.actions)

    @property
    def means(self):
        return self.s / np.maximum(self.n, 1)

    def learn(self, user, context, action, reward):
        self.n[action] += 1
        self.s[action] += reward


@compiled
class PageHinkley(Counting):
    def __init__(self, task, rng, threshold=4.0):
        super().__init__(task, rng)
        self.threshold, self.drops, self.alarms = threshold, [], []

    def act(self, user, context):
        return np.argmax(self.means + np.sqrt(1 / (self.n + 1e-9)))

    def learn(self, user, context, action, reward):
        super().learn(user, context, action, reward)
        self.drops.append(self.means[action] - reward - 0.05)
        sums = np.cumsum(np.array(self.drops))
        if sums[-1] - sums.min() > self.threshold:
            self.alarms.append(len(self.drops))
            self.drops = []
            self.n[:] = 0
            self.s[:] = 0


@compiled
class ReplayWindow(Agent):
    def __init__(self, task, rng):
        self.k, self.buffer = task.actions, deque(maxlen=50)

    def act(self, user, context):
        counts, sums = np.zeros(self.k), np.zeros(self.k)
        for arm, reward in self.buffer:
            counts[arm] += 1
            sums[arm] += reward
        index = np.where(counts > 0, sums / np.clip(counts, 1, None) + 1 / (1 + counts), np.inf)
        return int(index.argmax())

    def learn(self, user, context, action, reward):
        self.buffer.append((action, reward))


@compiled
class Exp3(Agent):
    def __init__(self, task, rng, gamma=0.1):
        self.rng, self.gamma, self.K = rng, gamma, task.actions
        self.w = np.ones(self.K)
        self.p = None

    def act(self, user, context):
        self.p = (1 - self.gamma) * self.w / self.w.sum() + self.gamma / self.K
        return self.rng.choice(self.K, p=self.p)

    def learn(self, user, context, action, reward):
        self.w[action] *= np.exp(self.gamma * reward / self.p[action] / self.K)
        self.w /= self.w.max()


@compiled
class Dictionaries(Agent):
    def __init__(self, task, rng):
        self.k, self.q, self.last = task.actions, defaultdict(float), {}

    def act(self, user, context):
        return max(range(self.k), key=lambda a: self.q[user, a])

    def learn(self, user, context, action, reward):
        self.q[user, action] += 0.3 * (2 * reward - 1 - self.q[user, action])
        self.last[user] = np.polyval(context, reward)
