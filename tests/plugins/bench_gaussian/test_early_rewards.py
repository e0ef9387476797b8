"""No agent that learns the rewards' scale is bound for good by its first rewards."""

import numpy as np
import pytest

from bench_core import Task
from bench_core.components.registry import registry
from support import rng

AGENTS = {name: offer.cls for name, offer in registry().offers["agent"].items()}
FAMILY = [name for name, cls in AGENTS.items() if cls.__module__.startswith("bench_gaussian")]
ACTIONS, STEPS = 4, 300
STARTS = {
    "first": {0: 1e12},
    "two in a row": {1: -1e3, 2: -1e3},
    "after the opening": {12: 1e9, 30: -1e12, 31: -1e12},
    "zeros": dict.fromkeys(range(100), 0.0),
    "a constant, with an outlier": {**dict.fromkeys(range(300), 500.0), 4: 1e9},
}


def late_regret(name, context, start):
    """As a share of uniform play's, over the last third. The means change after the first third."""
    draws, features = rng(3), 0 if context == "none" else 2
    lead_in = len(start) if len(start) >= 100 else 0
    task = Task(
        actions=ACTIONS,
        horizon=lead_in + STEPS,
        features=features,
        per_action=context == "per action",
        rewards="real",
    )
    agent, regret, uniform = AGENTS[name](task, rng(4)), 0.0, 0.0
    changes = name not in ("gaussian-ucb", "gaussian-thompson")
    for step in range(task.horizon):
        x = draws.normal(size=(ACTIONS, features) if task.per_action else features)
        means = np.linspace(-1, 1, ACTIONS)
        if features:
            means = x @ [0.8, -0.6] if task.per_action else means * x[0]
        if changes and step >= lead_in + STEPS // 3:
            means = -means
        action = agent.act(0, x)
        agent.learn(0, x, action, start.get(step, means[action] + draws.normal(0, 0.2)))
        if step >= task.horizon - STEPS // 3:
            regret += means.max() - means[action]
            uniform += means.max() - means.mean()
    return regret / uniform


@pytest.mark.parametrize(
    ("name", "context"),
    [
        *((name, "none") for name in [*FAMILY, "dal", "generalist"] if name != "sw-lb-sda"),
        *((name, x) for name in ("dal-linucb", "generalist") for x in ("shared", "per action")),
    ],
)
def test_it_plays_as_well_after_a_misleading_start(name, context):
    clean = late_regret(name, context, {})
    assert clean < 0.3
    for label, start in STARTS.items():
        assert late_regret(name, context, start) < clean + 0.15, label
