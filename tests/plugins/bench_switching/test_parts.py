"""The detectors on their own, and the facts that environments tell the oracles."""

import numpy as np
import pytest

from bench_baselines import UCBIndex
from bench_core import Task
from bench_simulated.markov import Markov
from bench_simulated.piecewise import PiecewiseBernoulli
from bench_switching import CUSUM, GLR, Monitor, Restarting
from bench_switching.mts import MTS
from bench_switching.restarting import OracleRestart
from reference_agents import kl
from support import Scripted, play, rng, whole

MEANS = np.repeat([[0.9, 0.5, 0.1], [0.1, 0.5, 0.9]], 150, axis=0)
SWITCH = Scripted(MEANS, rewards=rng(5).random(MEANS.shape) < MEANS)


def naive_glr(x):
    n = len(x)
    splits = range(5, n, 5) if n % 5 == 0 else ()
    gains = (s * kl(x[:s].mean(), x.mean()) + (n - s) * kl(x[s:].mean(), x.mean()) for s in splits)
    return max(gains, default=0) >= np.log(3 * n**1.5 / 0.1)


def naive_cusum(x):
    gaps = x[10:] - x[:10].mean()
    return any((np.cumsum(side * gaps[::-1] - 0.125) >= 2.93).any() for side in (1, -1))


@pytest.mark.parametrize(
    ("detector", "naive"),
    [
        (
            lambda task: Monitor(task, 20, 5.5),
            lambda x: len(x) >= 20 and abs(x[-20:-10].sum() - x[-10:].sum()) > 5.5,
        ),
        (lambda task: CUSUM(task, 10, 0.125, 2.93), naive_cusum),
        (lambda task: GLR(task, 0.1, 5), naive_glr),
    ],
)
def test_a_detector_alarms_exactly_when_its_naive_version_does(detector, naive):
    detector, history, alarms = detector(Task(actions=2, users=2, horizon=1500)), [], 0
    for reward in 1.0 * (rng().random(1500) < np.tile(np.repeat([0.15, 0.85], 75), 10)):
        history.append(reward)
        alarm = detector.alarm(1, 1, len(history), reward)
        assert alarm == naive(np.array(history))
        history, alarms = ([] if alarm else history), alarms + alarm
    assert alarms >= 10


def test_any_detector_wraps_any_index():
    parts = UCBIndex(3, rng(), 0), CUSUM(SWITCH.task, 10, 0.1, 4)
    agent = Restarting(SWITCH.task, rng(), *parts, exploration=0.1, regular=True, restart_all=True)
    assert np.mean(play(SWITCH, agent)[220:] == 2) > 0.6


def test_the_oracle_restarts_just_the_changed_actions_on_time():
    world = PiecewiseBernoulli(rng(), horizon=9, breaks=[3], means=[[0.1, 0.5], [0.9, 0.5]])
    agent, pulls = OracleRestart(world.task, rng(), **world.facts()), []
    for action in (0, 1, 0, 0):
        agent.learn(0, None, action, 1.0)
        pulls.append(agent.pulls[0].tolist())
    assert pulls == [[1, 0], [1, 1], [0, 1], [1, 1]]
    assert whole(world).means[:, 0].tolist() == [0.1] * 3 + [0.9] * 6


def test_mts_holds_the_forward_algorithms_belief():
    world = Markov(rng(), states=3, users=1, horizon=60, stay=0.8, corruption=0.3)
    agent, belief, block = MTS(world.task, rng(), **world.facts()), np.ones(3) / 3, whole(world)
    for x, rewards in zip(block.contexts, block.rewards):
        action = agent.act(0, x)
        agent.learn(0, x, action, rewards[action])
        density, means = np.exp(-((x - np.eye(3)) ** 2).sum(axis=1) / 0.5), world.means[:, action]
        belief *= (0.7 * density + 0.3 * density.mean()) * (means if rewards[action] else 1 - means)
        belief = belief / belief.sum() @ world.transitions
        assert agent.belief[0] == pytest.approx(belief)
