"""What a policy decides, and what it refuses."""

import copy
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from bench_core import Agent, InputError, Policy, compiled
from bench_core.components.registry import registry
from bench_core.plan.environment_views import View, viewed
from bench_core.suite.feedback_keys import Feedback
from support import drifting, play, rng

AGENTS = {name: offer.cls for name, offer in registry().offers["agent"].items()}


class Listener(Agent):
    """Proposes the first available action, and keeps what it is told."""

    heard: list

    def __init__(self, task, rng):
        Listener.heard = []

    def act(self, user, context, available):
        return np.argmax(available)

    def learn(self, user, context, action, reward, age):
        Listener.heard.append((user, context.tolist(), action, reward, age))


class Unmasked(Agent):
    def act(self, user, context):
        return 0

    def learn(self, user, context, action, reward, age):
        pass


@compiled
class Windowed(Agent):
    """Its state is a list, which compiled code keeps in a form of its own."""

    def __init__(self, task, rng):
        self.rng, self.recent = rng, [0.5]

    def act(self, user, context):
        return int(self.rng.random() < sum(self.recent) / len(self.recent))

    def learn(self, user, context, action, reward, age):
        self.recent.append(reward)
        if len(self.recent) > 5:
            self.recent.pop(0)


def served(policy, world, delay=0, rows=slice(None)):
    choices = []
    for row in range(len(world.users))[rows]:
        choices.append(policy.choose(world.contexts[row], user=world.users[row]))
        if len(choices) > delay:
            told = choices[-1 - delay]
            policy.reward(told.id, world.rewards[told.id, told.action])
    return [choice.action for choice in choices]


def policy_for(world, agent, **keys):
    names = ("actions", "features", "users", "horizon")
    return Policy(agent, **{name: getattr(world.task, name) for name in names}, **keys)


@pytest.mark.parametrize(
    ("name", "delay"),
    [("linucb", 0), ("linucb", 7), ("glr-klucb", 0), ("glr-klucb", 7), ("generalist", 7)],
)
def test_without_exploration_it_decides_as_in_the_harness(name, delay):
    world = drifting(steps=150)
    late = viewed(world, View(feedback=Feedback(delay=delay)), rng())
    expected = play(late, AGENTS[name](late.task, rng(5))).tolist()
    assert served(policy_for(world, name, explore=0, seed=5), world, delay) == expected
    assert served(policy_for(world, name, explore=0, seed=rng(5)), world, delay) == expected


def test_the_propensity_is_the_chance_that_the_action_had():
    policy = Policy(Listener, actions=["a", "b", "c", "d"], explore=0.3)
    choices = [policy.choose(available=["d", "b", "c"]) for _ in range(6000)]
    assert [choice.id for choice in choices] == list(range(6000))
    for action, chance in (("b", 0.8), ("c", 0.1), ("d", 0.1)):
        own = [choice.propensity for choice in choices if choice.action == action]
        assert len(own) / 6000 == pytest.approx(chance, abs=0.015)
        assert own == pytest.approx([chance] * len(own))


def test_rewards_come_in_any_order_with_their_own_context_and_age():
    policy = Policy(Listener, actions=2, features=1, users=["x", "y"], explore=0)
    context = np.zeros(1)
    for context[0], user in enumerate("xyx"):
        policy.choose(context, user=user, available=[user == "x", True])
    policy.reward(1, 1)
    policy.reward(0, False)
    assert Listener.heard == [(1, [1], 1, 1, 1), (0, [0], 0, 0, 2)]


@pytest.mark.parametrize(("default", "told"), [(None, []), (0, [(0, [], 0, 0, 2)])])
def test_a_decision_is_closed_after_the_wait(default, told):
    policy = Policy(Listener, actions=2, explore=0, wait=2, default_reward=default)
    for _ in range(4):
        policy.choose()
    assert Listener.heard == told
    with pytest.raises(ValueError, match="decision 0 is closed"):
        policy.reward(0, 1)
    policy.reward(1, 1)


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda p: p.choose([0, np.nan, 0], user=0), r"context\[1\]: is nan"),
        (lambda p: p.choose([0, 0], user=0), r"shape \(2,\); it must be \(3,\)"),
        (lambda p: p.choose({"a": 1}, user=0), "must be numbers"),
        (lambda p: p.choose(user=0), "context: is needed"),
        (lambda p: p.choose([0] * 3), "user: is needed"),
        (lambda p: p.choose([0] * 3, user=3), "no user 3"),
        (lambda p: p.choose([0] * 3, user=0, available=[1, 4]), "no action 4"),
        (lambda p: p.choose([0] * 3, user=0, available=[]), "is empty"),
        (lambda p: p.choose([0] * 3, user=0, available="ab"), "must be a list"),
        (lambda p: p.reward(60, 1), "no decision has the id 60"),
        (lambda p: p.reward("59", 1), "no decision has the id"),
        (lambda p: p.reward(3, 1), "has had its reward already"),
        (lambda p: p.reward(59, 0.5), "must be 0 or 1, not 0.5"),
        (lambda p: p.reward(59, np.nan), "must be 0 or 1, not nan"),
        (lambda p: p.reward(59, None), "must be 0 or 1, not None"),
    ],
)
def test_a_bad_call_is_refused_and_changes_nothing(call, text):
    world = drifting(steps=40)
    policy, twin = (policy_for(world, "linucb", explore=0.3) for _ in range(2))
    for each in (policy, twin):
        served(each, world, 1, slice(60))
    with pytest.raises(InputError, match=text):
        call(policy)
    for each in (policy, twin):
        each.reward(59, 1)
    assert served(policy, world, 0, slice(60, None)) == served(twin, world, 0, slice(60, None))


class Released(Agent):
    def act(self, user, context):
        return 0

    def learn(self, user, context, action, reward):
        pass


@pytest.mark.parametrize(
    ("agent", "keys", "text"),
    [
        (Released, {}, r"write def learn\(self, user, context, action, reward, age\)"),
        ({"use": "dal", "base": Released}, {}, "wraps Released"),
        ("linucv", {}, 'Did you mean "linucb"'),
        ("linucb", {}, "needs a context"),
        ({"use": "ucb", "exploration": -1}, {}, "exploration: must be at least 0"),
        ("ucb", {"actions": ["a", "a"]}, "none twice"),
        ("ucb", {"explore": 2}, "explore: must be at most 1"),
        ("ucb", {"default_reward": 2}, "default_reward: must be 0 or 1"),
    ],
)
def test_bad_settings_are_refused(agent, keys, text):
    with pytest.raises(ValueError, match=text):
        Policy(agent, **{"actions": 2} | keys)


def test_a_mask_is_refused_where_the_agent_does_not_take_one():
    with pytest.raises(ValueError, match="Unmasked does not take changing actions"):
        Policy(Unmasked, actions=2).choose(available=[0])


@pytest.mark.parametrize("copier", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
@pytest.mark.parametrize("agent", ["linucb", Windowed, {"use": "dal", "base": Unmasked}])
def test_a_copy_and_its_original_both_go_on_as_if_there_were_no_copy(copier, agent):
    world = drifting(steps=40)
    policy, untouched = (policy_for(world, agent, explore=0.2) for _ in range(2))
    for each in (policy, untouched):
        served(each, world, 1, slice(60))
    went_on = []
    for each in (copier(policy), policy, untouched):
        each.reward(59, 1)
        went_on.append(served(each, world, 0, slice(60, None)))
    assert went_on[0] == went_on[1] == went_on[2]


def test_threads_share_a_policy():
    def work(_):
        choices = [policy.choose([1.0]) for _ in range(300)]
        for choice in choices:
            policy.reward(choice.id, choice.action)
        return [choice.id for choice in choices]

    with (
        Policy("linucb", actions=2, features=1, log="log") as policy,
        ThreadPoolExecutor(4) as pool,
    ):
        assert sorted(np.ravel(list(pool.map(work, range(8))))) == list(range(2400))
    assert Policy.open("log").choose([1.0]).id == 2400


def test_memory_is_flat_though_no_reward_comes():
    policy, sizes = Policy("linucb", actions=2, features=1, wait=100), []
    tracemalloc.start()
    for _ in range(2):
        for _ in range(5000):
            policy.choose([1.0])
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] < sizes[0] + 10_000


COLUMNS = [
    {"name": "age", "low": 20, "high": 60, "median": 30, "missing": [-1]},
    {"name": "plan", "categories": ["2", "Free", "Paid"]},
]


def test_a_row_is_encoded_as_its_table_was():
    policy = Policy(Listener, actions=2, features=COLUMNS, users=2, log="log")
    rows = [
        (0, {"age": None, "plan": np.nan}, [0.25, 0, 0, 0]),
        (0, {"age": "50", "plan": " paid", "other": 1}, [0.75, 0, 0, 1]),
        (1, {"age": 99, "plan": 2.0}, [1, 1, 0, 0]),
        (1, {"age": 3, "plan": "Trial"}, [0, 0, 0, 0]),
        (0, {"age": -1}, [0.75, 0, 0, 1]),
    ]
    for user, row, expected in rows:
        policy.reward(policy.choose(row, user=user).id, 1)
        assert Listener.heard[-1][1] == expected
        policy.close()
        policy = Policy.open("log", Listener)
    for row, text in (({"Age": 5}, 'has "Age" but not "age"'), ({"age": "old"}, "finite number")):
        with pytest.raises(ValueError, match=text):
            policy.choose(row, user=0)


def test_candidates_rows_say_which_actions_are_available():
    policy = Policy(Listener, actions=["a", "b"], features=COLUMNS, per_action=True)
    choice = policy.choose({"b": {"age": 40, "plan": "Free"}})
    policy.reward(choice.id, 1)
    assert (choice.action, choice.propensity) == ("b", 1)
    assert Listener.heard[0][1] == [[0, 0, 0, 0], [0.5, 0, 1, 0]]


def test_a_huge_horizon_costs_no_memory_to_speak_of():
    world = drifting(steps=5)
    world.task = replace(world.task, horizon=10**9)
    tracemalloc.start()
    served(policy_for(world, "glr-klucb"), world)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500e6
