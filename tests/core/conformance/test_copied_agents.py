"""Every bundled agent survives pickle and deepcopy, whether it ran compiled or interpreted."""

import copy
import pickle

import pytest

from bench_core.components.registry import registry
from bench_core.conformance import AgentChecks
from bench_core.plan.single_component import Standalone
from support import Scripted, play, whole

AGENTS = [(name, {}) for name in registry().offers["agent"]]
WRAPPED = [("dal", {"base": "lints"}), ("master", {"base": "linucb"})]


def halves(name, parameters):
    """An agent, and the two halves of a problem that it can play."""
    checks = AgentChecks(Standalone("agent", name, parameters, or_example=True))
    world = checks._world(0)
    agent, block = checks._build(world, 0), whole(world)
    half, parts = min(len(block.users), 400) // 2, []
    for rows in (slice(half), slice(half, 2 * half)):
        arrays = block.means, block.contexts, block.users, block.rewards
        parts.append(Scripted(*(array[rows] for array in arrays)))
        parts[-1].task = world.task
    return agent, *parts


@pytest.mark.parametrize("compiled", [False, True], ids=["interpreted", "compiled"])
@pytest.mark.parametrize(("name", "parameters"), AGENTS + WRAPPED, ids=str)
def test_a_copy_goes_on_as_the_original_does(name, parameters, compiled):
    agent, first, second = halves(name, parameters)
    play(first, agent, compiled=compiled)
    unpickled, deep = pickle.loads(pickle.dumps(agent)), copy.deepcopy(agent)
    expected = play(second, agent, compiled=compiled).tolist()
    assert play(second, unpickled, compiled=compiled).tolist() == expected
    assert play(second, deep, compiled=False).tolist() == expected
