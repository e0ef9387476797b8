"""A wrapper round a user's own agent, and round one that does not fit."""

import pytest

import bench_core
from support import bench, counts, manifest, regrets, suite, write

SWITCH = """
[[environments]]
use = "piecewise-bernoulli"
horizon = 2000
breaks = [1000]
means = [[0.9, 0.1], [0.1, 0.9]]
"""
GREEDY = """
import numpy as np
from bench_core import Agent, compiled

@compiled
class Greedy(Agent):
    def __init__(self, task, rng, *, hope: float = 5.0):
        self.wins, self.plays = np.full(task.actions, hope), np.full(task.actions, hope)

    def act(self, user, context):
        return np.argmax(self.wins / self.plays)

    def learn(self, user, context, action, reward):
        self.wins[action] += reward
        self.plays[action] += 1
"""


def test_a_wrapper_restarts_a_users_agent_compiled_or_not_and_is_cached_by_its_source():
    write("fast.py", GREEDY)
    write("plain.py", GREEDY.replace("@compiled\n", ""))
    rows = [f"dal; label = '{name}'\nbase = '{name}.py:Greedy'" for name in ("fast", "plain")]
    bench("run", suite("fast.py:Greedy", *rows, environments=SWITCH))
    found = regrets()
    assert found["fast"] == found["plain"] < found["fast.py:Greedy"] / 3
    assert [agent["compiled"] for agent in manifest()["suite"]["agents"]] == [True, True, False]
    write("plain.py", GREEDY.replace("@compiled\n", "").replace("5.0", "2.0"))
    bench("run", "suite.toml")
    assert counts() == (3, 6)


def test_master_refuses_a_base_without_a_highest_index():
    agents = [{"use": "master", "base": "thompson"}]
    with pytest.raises(bench_core.InputError, match=r"base: thompson does not fit"):
        bench_core.run({"environments": ["markov"], "agents": agents})
