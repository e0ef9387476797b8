import numpy as np
import pytest

from bench_baselines.adaptive_greedy import AdaptiveGreedy
from bench_core import Task
from support import rng


@pytest.mark.parametrize(("greed", "exploits"), [(1, 0.4), (2, 0.8), (5, 1)])
def test_it_plays_its_best_living_action_with_a_chance_that_grows_with_its_mean(greed, exploits):
    agent, nothing = AdaptiveGreedy(Task(actions=4, horizon=9), rng(), greed=greed), np.empty(0)
    for action, reward in ((0, 0.9), (1, 0.2), (1, 0.6), (2, 0.3)):
        agent.learn(0, nothing, action, reward)
    actions = [agent.act(0, nothing, np.array([False, True, True, True])) for _ in range(4000)]
    other = (1 - exploits) / 3
    expected = [0, exploits + other, other, other]
    assert np.bincount(actions, minlength=4) / 4000 == pytest.approx(expected, abs=0.02)
