"""Where an environment reacts to the actions, the reward ranks the agents."""

import numpy as np
import pytest

import bench_core
from bench_core import Agent, Block, Environment, Task


class Pasture(Environment):
    """Grazing pays 0.3. Resting pays 0.2 and then, once the grass has grown, 0.8."""

    def __init__(self, rng):
        self.task, self.rests = Task(actions=2, horizon=100, rewards="real"), 0

    def blocks(self, size):
        for _ in range(100):
            self.means = np.array([[0.3, 0.2 if self.rests < 10 else 0.8]])
            yield Block(users=[0], contexts=np.empty((1, 0)), means=self.means, rewards=None)

    def react(self, action):
        self.rests += action
        return self.means[0, action]


class Fixed(Agent):
    def __init__(self, task, rng, *, action: int = 0):
        self.action = action

    def act(self, user, context):
        return self.action


ROWS = [{"use": Fixed, "label": "graze"}, {"use": Fixed, "label": "rest", "action": 1}]


def test_the_agent_that_earns_more_leads_and_regret_marks_nobody():
    results = bench_core.run({"environments": [Pasture], "agents": ROWS}, quiet=True)
    means = results.summary.set_index(["metric", "agent"])["mean"]
    assert means["mean-reward"].tolist() == pytest.approx([0.3, 0.74])
    assert means["dynamic-regret"].tolist() == pytest.approx([0, 1])
    lines = [line for line in repr(results).splitlines() if line.startswith(("graze", "rest"))]
    assert lines[0].startswith("rest")
    assert [line.split()[0] for line in lines if "*" in line] == ["rest"]
    assert "own path" in " ".join(repr(results).split())
    assert results.compare("rest").difference.tolist() == pytest.approx([0.44])
    assert results.ranking.empty


@pytest.mark.parametrize("scope", ["environment", "track"])
def test_tuning_chooses_by_the_reward(scope):
    table = {
        "environments": [{"use": Pasture, "track": "farm"}],
        "agents": [{"use": Fixed, "tune": {"action": [0, 1]}}],
        "tuning": {"scope": scope, "repeats": 1},
    }
    assert bench_core.run(table, quiet=True).tuning.value.tolist() == [1]
