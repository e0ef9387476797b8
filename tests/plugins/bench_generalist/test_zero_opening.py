"""Binary rewards that begin with a long run of zeros."""

import numpy as np

from bench_core import Task
from bench_generalist import Generalist
from bench_generalist.arms.initial_zeros_detector import ZeroOpening
from support import Scripted, play, rng

TASK = Task(actions=5, horizon=5000)


def alarms(rewards):
    test = ZeroOpening(TASK)
    return [step for step, reward in enumerate(rewards) if test.is_refuted_by(float(reward))]


def test_it_finds_the_best_action_after_a_thousand_zeros():
    shares = []
    for seed in range(6):
        means = np.zeros((3000, 5))
        means[1000:] = rng(seed).permutation([0.3, 0.4, 0.4, 0.5, 0.8])
        world = Scripted(means, rewards=rng(seed).random(means.shape) < means)
        actions = play(world, Generalist(world.task, rng(seed)))
        shares.append(np.mean(actions[1000:] == means[-1].argmax()))
    assert min(shares) > 0.85


def test_the_test_fires_once_and_only_after_a_long_run():
    # After 1,000 zeros, one 1 gives about ln(1001) + 1 = 7.9 nats, and two give 14.4.
    assert alarms([0] * 1000 + [1] * 50) == [1001]
    assert alarms([0] * 99 + [1] * 50) == []


def test_rare_clicks_do_not_fire_it():
    runs = rng().random((300, 2000)) < 0.005
    assert sum(len(alarms(rewards)) for rewards in runs) <= 1
