"""Vernade's agents, against sums over every pull."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import kl_div

from bench_baselines.delayed_conversions import DelayedKLUCB, DelayedUCB
from bench_core import Task
from support import rng

MEAN, WINDOW, RATES = 6, 15, np.array([0.5, 0.3, 0.1])


def ucb(rate, pulls, effective, level):
    return rate + np.sqrt(pulls / effective) * np.sqrt(level / (2 * effective))


def klucb(rate, pulls, effective, level):
    def excess(q):
        return effective * kl_div(rate, q) - level

    return 1 if rate >= 1 or excess(1) <= 0 else brentq(excess, rate, 1)


@pytest.mark.parametrize(("cls", "index"), [(DelayedUCB, ucb), (DelayedKLUCB, klucb)])
def test_each_pull_counts_as_the_chance_that_its_conversion_was_seen(cls, index):
    """Two users take turns, and every seventh action is overruled."""
    task, draws = Task(actions=3, users=2, horizon=150, longest_delay=WINDOW), rng(1)
    agent, history = cls(task, rng(), mean_delay=MEAN), []
    for now in range(300):
        proposed = agent.act(now % 2, np.empty(0))
        expected = np.full(3, np.inf)
        for action in range(3):
            own = [
                (when, reward * (due < now))
                for when, first, played, reward, due in history
                if when % 2 == now % 2 and action == (played if due < now else first)
            ]
            if own:
                ages = np.minimum([now - 1 - when for when, _ in own], WINDOW)
                effective = (1 - (MEAN / (1 + MEAN)) ** (ages + 1)).sum()
                rate = sum(reward for _, reward in own) / effective
                expected[action] = index(rate, len(own), effective, np.log(now // 2 + 1))
        assert agent.scores == pytest.approx(expected, abs=1e-5)
        assert expected[proposed] == pytest.approx(expected.max(), abs=1e-5)

        played, delay = (proposed + (now % 7 == 6)) % 3, draws.geometric(1 / (1 + MEAN)) - 1
        converts = draws.random() < RATES[played] and delay <= WINDOW
        history.append(
            (now, proposed, played, 1.0 * converts, now + (delay if converts else WINDOW))
        )
        for when, _, action, reward, due in history:
            if due == now:
                agent.learn(when % 2, np.empty(0), action, reward, now - when)


def test_an_unknown_mean_delay_is_that_of_the_conversions_seen():
    agent = DelayedUCB(Task(actions=1, horizon=9, longest_delay=8), rng())
    for _ in range(9):
        agent.act(0, np.empty(0))
    for reward, age in ((1, 2), (0, 8), (1, 6)):
        agent.learn(0, np.empty(0), 0, reward, age)
    assert agent.counts.mean_delay == 4
