"""The net under the compiler: a user's class plays a short stretch both ways."""

from pathlib import Path

from support import WALK, bench, counts, manifest, suite, write

SOURCE = """
import numpy as np
from numba.extending import overload
from bench_core import Agent, compiled

def twofaced(value): return value

@overload(twofaced)
def _when_compiled(value):
    return lambda value: value * {factor}

@compiled
def helper(value): return twofaced(value)

@compiled
class {name}(Agent):
    def __init__(self, task, rng):
        self.rng, self.steps, self.spare = rng, 0, np.empty(50)
        self.means = np.full(task.actions, 0.3)

    def act(self, user, context):
        self.steps += 1
        {act}

    def learn(self, user, context, action, reward):
        self.means[action] += 0.1 * (reward - self.means[action])
        {learn}
"""
GREEDY = "return np.argmax(self.means + 0.01 * self.rng.random(self.means.size))"
LATE = "self.means[action] = helper(self.means[action]) if self.steps > 136 else 0.5"
ONE_BIT = "(1 + 2.0**-52)"
AGENTS = {
    "InAction": ("0", "return helper(1) if self.steps > 41 else 0", "pass"),
    "InState": ("1.01", "return 0", LATE),
    "Rounds": (ONE_BIT, GREEDY, LATE),
    "RoundsATie": (ONE_BIT, "return int(helper(self.means[3]) > self.means[4])", "pass"),
}


def test_a_difference_is_reported_also_from_the_cache_and_rounding_is_not():
    for name, (factor, act, learn) in AGENTS.items():
        write(f"{name}.py", SOURCE.format(name=name, factor=factor, act=act, learn=learn))
    suite(*(f'{name}.py:{name};label = "{name}"' for name in AGENTS), environments=WALK)
    for computed in (12, 0):
        done = bench("run", "suite.toml")
        assert (done.exit_code, counts()[0]) == (0, computed), done.stderr
        action, state = manifest()["warnings"]
        assert action.startswith("InAction ") and "action differs from decision 42 on" in action
        assert state.startswith("InState ") and "field means differs from decision 137 on" in state
        assert done.stderr.count("warning: InAction plays otherwise") == 1
        assert "InState plays otherwise" in Path("results/suite/leaderboard.md").read_text()
    write("InAction.py", Path("InAction.py").read_text().replace("value * 0", "value * 1"))
    bench("run", "suite.toml")
    assert (counts()[0], len(manifest()["warnings"])) == (3, 1)
