import numpy as np

from bench_core.plan.seeds import agent_rng


def test_agents_of_a_group_spawn_the_same_children_as_one_alone():
    alone = [child.random() for child in agent_rng(7).spawn(2)]
    first, second = (agent_rng(7, spent=np.random.default_rng()) for _ in range(2))
    in_turns = [rng.spawn(1)[0].random() for _ in range(2) for rng in (first, second)]
    assert in_turns == [alone[0], alone[0], alone[1], alone[1]]
