"""Each real-valued agent against its rule in plain NumPy, decision by decision, as means change.

A reference reads the whole history at each step, and shares no code with the agent. Where the rule
draws at random, the reference draws from a copy of the agent's generator.
"""

import copy

import numpy as np
import pytest

from bench_core import Task
from bench_gaussian.glr import GaussianGLR
from bench_gaussian.kalman import KalmanThompson, PredictiveSampling
from bench_gaussian.subsampling import SWLBSDA
from bench_gaussian.thompson import (
    GaussianDiscountedThompson,
    GaussianSWThompson,
    GaussianThompson,
)
from bench_gaussian.ucb import GaussianDiscountedUCB, GaussianSWUCB, GaussianUCB
from support import rng

ACTIONS, STEPS, SIGMA = 3, 600, 0.4
TASK = Task(actions=ACTIONS, horizon=STEPS, rewards="real")
MEANS = np.repeat([[3.0, 2.0, 2.5], [1.5, 3.0, 2.4], [2.0, 1.6, 3.2]], STEPS // 3, axis=0)
REWARDS = MEANS + rng(1).normal(0, SIGMA, MEANS.shape)
# Garivier and Moulines's tuning, for the default of four changes.
WINDOW, DISCOUNT = int(2 * np.sqrt(STEPS * np.log(STEPS) / 4)), 1 - np.sqrt(4 / STEPS) / 4
WEIGHTS = {
    "all": lambda ages: np.ones(len(ages)),
    "window": lambda ages: 1.0 * (ages < WINDOW),
    "discount": lambda ages: DISCOUNT**ages,
}


def steps_of(cls, rewards=REWARDS, **settings):
    """Yields the earlier actions and rewards, a copy of the generator, and the agent's choice."""
    generator, actions = rng(2), np.zeros(len(rewards), int)
    agent = cls(TASK, generator, **settings)
    for step in range(len(rewards)):
        twin = copy.deepcopy(generator)
        actions[step] = agent.act(0, None)
        yield actions[:step], rewards[np.arange(step), actions[:step]], twin, actions[step]
        agent.learn(0, None, actions[step], rewards[step, actions[step]])


def assert_best(chosen, scores, step):
    assert scores[chosen] >= scores.max() - 1e-9, f"step {step}: chose {chosen} from {scores}"


def sums(actions, rewards, memory):
    weights = WEIGHTS[memory](np.arange(len(actions))[::-1])
    return np.bincount(actions, weights, ACTIONS), np.bincount(actions, weights * rewards, ACTIONS)


def upper_bounds(counts, totals, time, sigma):
    with np.errstate(divide="ignore", invalid="ignore"):
        bounds = totals / counts + sigma * np.sqrt(2 * np.log(time) / counts)
    return np.where(counts > 0, bounds, np.inf)


@pytest.mark.parametrize(
    ("cls", "memory"),
    [(GaussianUCB, "all"), (GaussianSWUCB, "window"), (GaussianDiscountedUCB, "discount")],
)
def test_ucb(cls, memory):
    for actions, rewards, _, chosen in steps_of(cls, noise=SIGMA, exploration=1.5):
        counts, totals = sums(actions, rewards, memory)
        step = len(actions) + 1
        time = {"all": step, "window": min(step, WINDOW), "discount": counts.sum()}[memory]
        assert_best(chosen, upper_bounds(counts, totals, time, 1.5 * SIGMA), step)


@pytest.mark.parametrize("mean", [2.8, None])
@pytest.mark.parametrize(
    ("cls", "memory"),
    [
        (GaussianThompson, "all"),
        (GaussianSWThompson, "window"),
        (GaussianDiscountedThompson, "discount"),
    ],
)
def test_thompson(cls, memory, mean):
    for actions, rewards, twin, chosen in steps_of(cls, noise=SIGMA, mean=mean, exploration=2):
        counts, totals = sums(actions, rewards, memory)
        prior = mean or (totals.sum() / counts.sum() if len(actions) else 0.0)
        variances = 1 / (1 / SIGMA**2 + counts / SIGMA**2)
        means = variances * (prior / SIGMA**2 + totals / SIGMA**2)
        assert_best(chosen, twin.normal(means, 2 * np.sqrt(variances)), len(actions))


def has_changed(rewards, stride, confidence):
    n = len(rewards)
    scores = [
        s * (n - s) * (rewards[:s].mean() - rewards[s:].mean()) ** 2 / (2 * n * SIGMA**2)
        for s in range(stride, n, stride)
    ]
    return n % stride == 0 and max(scores, default=0) >= np.log(3 * n**1.5 / confidence)


@pytest.mark.parametrize(
    ("restart", "stride", "forced"), [("global", 10, 0), ("local", 2, 0), ("global", 1, 0.125)]
)
def test_glr(restart, stride, forced):
    starts, restarts, turns = np.zeros(ACTIONS, int), 0, rng(2).permutation(ACTIONS)
    settings = {"restart": restart, "stride": stride, "exploration": forced, "optimism": 2}
    for actions, rewards, _, chosen in steps_of(GaussianGLR, noise=SIGMA, **settings):
        step = len(actions)
        if step:
            last = actions[-1]
            own = rewards[(actions == last) & (np.arange(step) >= starts[last])]
            if has_changed(own, stride, 1 / np.sqrt(4 * STEPS)):
                starts[last if restart == "local" else slice(None)] = step
                restarts += 1
        if forced and (place := (step - starts[0]) % int(ACTIONS / forced)) < ACTIONS:
            assert chosen == turns[place]
            continue
        kept = np.arange(step) >= starts[actions]
        counts, totals = sums(actions[kept], rewards[kept], "all")
        assert_best(chosen, upper_bounds(counts, totals, step - starts + 1, 2**0.5 * SIGMA), step)
    assert restarts >= 2


@pytest.mark.parametrize("cls", [KalmanThompson, PredictiveSampling])
def test_kalman_filters(cls):
    phi, centre, spread = np.array([0.6, 0.9, 0.99]), 2.4, 0.7
    q = spread**2 * (1 - phi**2)
    means, variances = np.full(ACTIONS, centre), np.full(ACTIONS, spread**2)
    settings = {"persistence": phi.tolist(), "mean": centre, "spread": spread, "noise": SIGMA}
    for actions, rewards, twin, chosen in steps_of(cls, **settings):
        if len(actions):
            last = actions[-1]
            gain = variances[last] / (variances[last] + SIGMA**2)
            means[last] += gain * (rewards[-1] - means[last])
            variances[last] *= 1 - gain
            means, variances = centre + phi * (means - centre), phi**2 * variances + q
        drawn = variances
        if cls is PredictiveSampling:
            # x is the variance of tomorrow's mean given all later rewards, and today's mean.
            b = q + (1 - phi**2) * SIGMA**2
            x = (b + np.sqrt(b**2 + 4 * phi**2 * q * SIGMA**2)) / 2
            drawn = phi**2 * variances**2 / (phi**2 * variances + x)
        assert_best(chosen, twin.normal(means, np.sqrt(drawn)), len(actions))


def test_kalman_filters_take_their_prior_from_the_actions_averages():
    agent = KalmanThompson(TASK, rng(), noise=0.1)
    for action, reward in [(0, 1.0), (1, 4.0), (0, 3.0), (2, 9.0)]:
        agent.learn(0, None, action, reward)
    assert agent.policy.prior(0) == pytest.approx((5, 26 / 3))  # of 2, 4 and 9


def test_a_learned_sigma_comes_from_successive_differences_with_wild_ones_clipped():
    rewards = REWARDS.copy()
    rewards[70::90] += 7
    opening = 8 * ACTIONS  # the first rounds that hold 20 differences
    series, moves, squares, clipped = [[] for _ in range(ACTIONS)], [], [], []
    for actions, paid, _, chosen in steps_of(GaussianSWUCB, rewards):
        step = len(actions)
        if step < opening:
            assert chosen == rng(2).permutation(ACTIONS)[step % ACTIONS]
            continue
        if step == opening:
            for action in range(ACTIONS):
                own = paid[actions == action]
                series[action] += [np.sort(own)[len(own) // 2]] * 2
                moves += np.abs(np.diff(own)).tolist()
        for action, reward in zip(actions[len(clipped) :], paid[len(clipped) :]):
            last_two, difference = series[action][-2:], abs(reward - series[action][-1])
            moves += [difference] if difference else []
            limit = 6 * np.exp(np.mean(np.log(moves)))
            squares.append(min(difference, limit) ** 2)
            clipped.append(np.clip(reward, min(last_two) - limit, max(last_two) + limit))
            series[action].append(reward)
        counts, totals = sums(actions, np.array(clipped), "window")
        sigma = np.sqrt(np.mean(squares) / 2)
        assert_best(chosen, upper_bounds(counts, totals, min(step + 1, WINDOW), sigma), step)
    assert (clipped != paid).sum() >= 5


@pytest.mark.parametrize("window", [25, 150])
def test_last_block_subsampling(window):
    """The order within a round is random, so each round's actions are compared as a set."""
    queue, played_in = set(range(ACTIONS)), np.zeros(ACTIONS)
    leader = led_since = round_ = 0
    few = np.log(window) ** 2
    for actions, rewards, _, chosen in steps_of(SWLBSDA, window=window):
        if not queue:
            round_ += 1
            own = [rewards[-window:][actions[-window:] == each] for each in range(ACTIONS)]
            n, enough = np.array([len(each) for each in own]), min(round_, window) / ACTIONS
            standing = {leader, *np.flatnonzero((played_in == round_ - 1) & (n >= enough))}
            if n[leader] < enough / 2:
                standing = range(ACTIONS)
            elected = max(standing, key=lambda each: (n[each], own[each].sum()))
            if elected != leader:
                leader, led_since = elected, round_
            queue = set(np.flatnonzero(n < np.log(window) ** (1 / 3)))
            long_ago = round_ - (ACTIONS - 1) * few
            for each in set(range(ACTIONS)) - {leader} - queue:
                wins = n[leader] == 0 or own[each].mean() >= own[leader][-n[each] :].mean()
                neglected = max(led_since, played_in[leader], played_in[each]) <= long_ago
                if wins or (neglected and n[each] <= few):
                    queue.add(each)
            queue = queue or {leader}
        assert chosen in queue, f"step {len(actions)}"
        queue.remove(chosen)
        played_in[chosen] = round_
