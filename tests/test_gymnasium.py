import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import bench_core
from bench_core import Agent, Block, Environment, Task
from support import ROOT, bench, counts, python, regrets, suite, write


class Echo(Environment):
    """The action last taken is the one that does not pay."""

    task = Task(actions=2, features=1, horizon=30, per_action=True)
    last = 0

    def blocks(self, size):
        for _ in range(30):
            means = np.eye(2)[[1 - self.last]]
            yield Block(users=[0], contexts=means[..., None], means=means, rewards=None)

    def react(self, action):
        reward, self.last = float(action != self.last), action
        return reward


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("use", "parameters"),
    [
        ("random-walk", {"corruption": 0.5}),
        ("markov", {"centres": [[], []]}),
        ("gymnasium", {"id": "FrozenLake-v1"}),
        ("table", {"path": ROOT / "plugins/bench_streams/table/example.csv", "target": "ride"}),
        (Echo, {}),
    ],
)
def test_any_environment_passes_gymnasiums_checker(use, parameters):
    check_env(bench_core.to_gymnasium(use, **parameters))


def test_an_episode_is_one_run():
    world = bench_core.to_gymnasium("random-walk", users=2, horizon=5)
    observation, _ = world.reset(seed=0)
    steps = []
    for _ in range(10):
        user = observation["user"]
        observation, reward, _, truncated, _ = world.step(observation["context"].argmax())
        steps.append((user, reward, truncated))
    assert steps == [(step % 2, 1, step == 9) for step in range(10)]


def test_a_reacting_environment_sees_each_action():
    class Alternate(Agent):
        def act(self, user, context):
            return context[:, 0].argmax()

    class Stubborn(Agent):
        def act(self, user, context):
            return 1

    table = {"metrics": ["mean-reward"], "environments": [Echo], "agents": [Alternate, Stubborn]}
    means = bench_core.run(table).summary.set_index(["agent", "metric"])["mean"]
    assert means["Alternate"].tolist() == [1, 0, 0]
    assert means["Stubborn"].tolist() == pytest.approx([1 / 30, 29, 29 / 15])


def test_a_gymnasium_environment_gives_regret_if_it_has_means_and_an_edit_counts(monkeypatch):
    def rerun(gap):
        write(
            "site/slots.py",
            f"""
            import gymnasium as gym
            class Slots(gym.Env):
                action_space = gym.spaces.Discrete(2, start=5)
                observation_space = gym.spaces.Discrete(3)
                def reset(self, seed=None, options=None): return 0, {{"p": [0, {gap}]}}
                def step(self, action): return 1, (action - 5) * {gap}, True, False, {{}}
            gym.register("Slots-v0", Slots)
            """,
        )
        assert python("-m", "bench_core", "run", "suite.toml").returncode == 0
        return regrets()["ucb(exploration=0)"]

    monkeypatch.setenv("PYTHONPATH", "site")
    world = '[[environments]]\nuse = "gymnasium"\nid = "slots:Slots-v0"\nmeans = "p"\nhorizon = 9\n'
    suite("ucb;exploration = 0", environments=world)
    assert (rerun(1), rerun(2.5), counts()) == (1, 2.5, (3, 0))


def test_continuous_actions_are_refused():
    done = bench(
        "run", suite("ucb", environments='[[environments]]\nuse = "gymnasium"\nid = "Pendulum-v1"')
    )
    assert (done.exit_code, "must be Discrete" in done.stderr) == (2, True)


def test_river_and_vowpal_wabbit_learn_and_rivers_testbed_gives_rewards_only():
    results = bench_core.run(ROOT / "examples/peers.toml")
    rows = results.summary.set_index(["environment", "metric", "agent"]).sort_index()
    assert results.manifest["failures"] == []
    for agent in ("peers.py:RiverThompson", "peers.py:Wabbit"):
        assert rows.ci_high["markov", "normalized-regret", agent] < 0.8
    testbed = rows["mean"]["river's testbed"]
    assert set(testbed.index.get_level_values("metric")) == {"mean-reward"}
    assert testbed["mean-reward", "ucb"] > testbed["mean-reward", "uniform"] + 0.5
