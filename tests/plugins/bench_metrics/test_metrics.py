"""The bundled metrics, against values that are worked out step by step or in plain NumPy."""

import numpy as np
import pytest

import bench_core
from bench_core import Agent
from bench_core.play.scoring import Groups
from bench_metrics import DynamicRegret, MeanReward, NormalizedRegret, RecoveryTime, StaticRegret
from support import Scripted, play, rng, write


class FixedActions(Agent):
    def __init__(self, actions):
        self.actions = iter(actions)

    def act(self, user, context):
        return next(self.actions)


def scored(cls, environment, actions):
    metric = cls(environment.task)
    play(environment, FixedActions(actions), metric)
    return metric


@pytest.mark.parametrize(
    ("cls", "value"),
    [
        (DynamicRegret, 5),
        (NormalizedRegret, 1),
        (StaticRegret, 0),
        (MeanReward, 0.5),
        (RecoveryTime, 5),
    ],
)
def test_always_playing_0_when_the_best_action_changes_halfway(cls, value):
    environment = Scripted([[1, 0]] * 5 + [[0, 1]] * 5)
    assert scored(cls, environment, [0] * 10).values().tolist() == [value]


def test_metrics_match_their_definitions_on_users_of_different_lengths():
    draws = rng()
    users, means = draws.choice(3, 900, p=[0.6, 0.3, 0.1]), draws.random((900, 4))
    rewards, actions = draws.random((900, 4)), draws.integers(4, size=900)
    environment = Scripted(means, users=users, rewards=rewards, kind="bounded")
    for user in range(3):
        own, taken = means[users == user], means[np.arange(900), actions][users == user]
        gaps = own.max(axis=1) - taken
        expected = {
            DynamicRegret: gaps.sum(),
            NormalizedRegret: gaps.sum() / (own.max(axis=1) - own.mean(axis=1)).sum(),
            StaticRegret: own.sum(axis=0).max() - taken.sum(),
            MeanReward: rewards[np.arange(900), actions][users == user].mean(),
        }
        for cls, value in expected.items():
            assert scored(cls, environment, actions).values()[user] == pytest.approx(value)
        steps = np.minimum(environment.task.checkpoints, len(gaps))
        curve = scored(DynamicRegret, environment, actions).curve()[user]
        assert curve == pytest.approx(gaps.cumsum()[steps - 1])


def test_normalized_regret_is_an_unclipped_ratio_of_sums_and_blank_at_zero_over_zero():
    environment = Scripted([[1, 0], [0.2, 0], [0.1, 0.1]], users=[0, 1, 2], kind="bounded")
    metric = scored(NormalizedRegret, environment, [1, 0, 0])
    assert metric.values() == pytest.approx([2, 0, np.nan], nan_ok=True)
    pooled = Groups(environment, np.ones(3)).score("n", metric)["value/n"]
    assert pooled == pytest.approx([1 / (0.5 + 0.1)])


def test_recovery_ends_at_the_new_action_or_at_the_next_change():
    best = [0, 0, 1, 1, 1, 1, 2, 2, 0, 0]
    actions = [1, 0, 0, 0, 1, 0, 0, 0, 0, 1]  # delays of 2, 2 (cut off) and 0
    assert scored(RecoveryTime, Scripted(np.eye(3)[best]), actions).values() == pytest.approx(
        [4 / 3]
    )
    assert np.isnan(scored(RecoveryTime, Scripted([[1, 0]] * 3), [1] * 3).values()).all()


ALARMS = """
from bench_core import Agent, compiled

@compiled
class Alarms(Agent):
    def __init__(self, task, rng, *, every: bool):
        self.step, self.every = 0, every

    def act(self, user, context):
        return 0

    def learn(self, user, context, action, reward):
        self.step += 1

    def restarted(self, user, action):
        return self.step in (5, 13, 27) and (self.every or action == 0)
"""


@pytest.mark.parametrize("debug", [False, True])
def test_restarts_false_alarms_and_delays_worked_out_by_step(debug):
    """Action 0 changes after step 10, and action 1 after step 20."""
    write("alarms.py", ALARMS)
    environment = {"use": "piecewise-bernoulli", "horizon": 40, "breaks": [10, 20]}
    table = {
        "metrics": ["restarts", "false-alarms", "detection-delay"],
        "environments": [environment | {"means": [[0.1, 0.5], [0.9, 0.5], [0.9, 0.2]]}],
        "agents": [{"use": "alarms.py:Alarms", "grid": {"every": [True, False]}}, "ucb", "dal"],
    }
    found = bench_core.run(table, debug=debug, quiet=True).summary
    rows = [group["mean"].tolist()[:3] for _, group in found.groupby("agent", sort=False)]
    assert rows[:2] == [[3, 1, (3 + 7) / 2], [3, 2, 3]]
    assert np.isnan(rows[2]).all() and not np.isnan(rows[3][0])
