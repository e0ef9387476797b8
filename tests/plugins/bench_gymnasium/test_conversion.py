"""Converting our environments to Gymnasium's interface, and Gymnasium's environments to ours."""

import copy
import pickle
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium import spaces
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
        ("table", {"path": ROOT / "plugins/bench_tables/example.csv", "target": "ride"}),
        (Echo, {}),
    ],
)
def test_any_environment_passes_gymnasiums_checker(use, parameters):
    check_env(bench_core.to_gymnasium(use, **parameters))


def trace(world, actions):
    steps = (world.step(action) for action in actions)
    return [(seen["context"].tolist(), reward, cut) for seen, reward, _, cut, _ in steps]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda world: pickle.loads(pickle.dumps(world))])
@pytest.mark.parametrize(
    ("use", "parameters"),
    [
        ("random-walk", {"actions": 10_000, "users": 2, "horizon": 15}),  # in several blocks
        ("gymnasium", {"id": "FrozenLake-v1", "horizon": 30}),
        (Echo, {}),
    ],
)
def test_a_copy_made_at_any_step_goes_on_as_the_original_does(clone, use, parameters):
    world, actions = bench_core.to_gymnasium(use, **parameters), [1, 1, 0] * 10
    clone(world).reset(seed=4)
    for step in (0, 4, 17, 30):
        world.reset(seed=4)
        trace(world, actions[:step])
        twin = clone(world)
        assert trace(twin, actions[step:]) == trace(world, actions[step:])
        twin.reset(), world.reset()
        assert trace(twin, actions[:3]) == trace(world, actions[:3])


def test_a_pickle_of_an_environment_from_a_file_plays_on_in_another_process():
    write(
        "tally.py",
        """
        from bench_core import Block, Environment, Task
        class Tally(Environment):
            task, gives_means, total = Task(actions=4, horizon=9, rewards="real"), False, 0
            def blocks(self, size):
                for _ in range(9):
                    yield Block(users=[0], contexts=[[]], means=None, rewards=None)
            def react(self, action):
                self.total += action
                return self.total
        """,
    )
    world = bench_core.to_gymnasium("tally.py:Tally")
    world.reset(seed=0), world.step(3), world.step(2)
    Path("world.pickle").write_bytes(pickle.dumps(world))
    done = python("-c", "import pickle; print(pickle.load(open('world.pickle', 'rb')).step(1)[1])")
    assert done.stdout == "6.0\n"


class Showing(gymnasium.Env):
    action_space = spaces.Discrete(2)
    observation_space = observation = None

    def reset(self, seed=None, options=None):
        return self.observation, {}

    def step(self, action):
        return self.observation, 1.0, False, False, {}


@pytest.mark.parametrize(
    ("space", "observation"),
    [
        (spaces.Box(0, 255, (210, 160, 3), np.uint8), np.zeros((210, 160, 3), np.uint8)),
        (spaces.Sequence(spaces.Discrete(2)), (0, 1)),
        (spaces.Space(), "anything"),
        (None, None),
        (spaces.Box(0, 1, (3,)), np.zeros(2)),
        (spaces.Box(0, np.inf, (1,)), np.array([np.inf])),
        (spaces.Dict(floor=spaces.Discrete(3)), {"floor": -1}),
        (spaces.Dict(floor=spaces.Discrete(3)), {}),
    ],
)
def test_an_observation_that_is_no_context_is_refused_with_the_fix(monkeypatch, space, observation):
    monkeypatch.setattr(Showing, "observation_space", space)
    monkeypatch.setattr(Showing, "observation", observation)
    spec = gymnasium.envs.registration.EnvSpec("Showing-v0", Showing)
    monkeypatch.setitem(gymnasium.registry, spec.id, spec)
    with pytest.raises(bench_core.InputError, match="Set context = false"):
        bench_core.to_gymnasium("gymnasium", id=spec.id)
    world = bench_core.to_gymnasium("gymnasium", id=spec.id, context=False)
    world.reset(seed=0)
    assert world.step(0)[1] == 1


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
