"""The loop under late rewards and changing actions, against a plain list of what is due."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench_core import Agent, Block, Environment, Notes, Task, call_act, call_learn, compiled
from bench_core.errors import ContractError
from bench_core.play.agent_player import play_through
from bench_core.play.block_validation import Stream
from bench_core.play.current_step import new_position
from bench_metrics.detection import Restarts
from bench_metrics.recovery import RecoveryTime
from bench_metrics.regret import DynamicRegret, NormalizedRegret
from bench_metrics.reward import MeanReward
from support import play, rng


class Rows(Environment):
    """Row n has the context [n], belongs to user n % 2, and pays 10n + action."""

    def __init__(self, rows, size=7, task=(), **arrays):
        steps = np.arange(rows)
        rewards = 10.0 * steps[:, None] + np.arange(3)
        plain = {"users": steps % 2, "contexts": steps[:, None], "means": rewards}
        self.arrays, self.size = plain | {"rewards": rewards} | arrays, size
        keys = {"changing_actions": "available" in arrays, "late": "delays" in arrays}
        keys["longest_delay"] = max(int(np.max(arrays.get("delays", 0))), 0)
        keys |= dict(task)
        self.task = Task(actions=3, features=1, users=2, horizon=rows, rewards="real", **keys)

    def blocks(self, size):
        for start in range(0, len(self.arrays["users"]), self.size):
            rows = slice(start, start + self.size)
            yield Block(**{name: np.asarray(array)[rows] for name, array in self.arrays.items()})


@compiled
class Diary(Agent):
    """Plays the last available action, and writes down all that it is told."""

    def __init__(self, task):
        self.notes, self.acts, self.count = Notes(task), 0, 0
        self.told = np.zeros((task.horizon, 7))

    def act(self, user, context, available):
        self.notes.new()[0] = context[0]
        self.acts += 1
        return np.flatnonzero(available)[-1]

    def learn(self, user, context, action, reward, age):
        entry = self.told[self.count]
        entry[0], entry[1], entry[2], entry[3] = self.acts, user, context[0], action
        entry[4], entry[5], entry[6] = reward, age, self.notes.at(age)[0]
        self.count += 1


def expected_diary(delays, actions):
    waits = [int(delays[row][action]) for row, action in enumerate(actions)]
    due = sorted((row + wait, row) for row, wait in enumerate(waits) if wait >= 0)
    return [
        [when + 1, row % 2, row, actions[row], 10 * row + actions[row], when - row, row]
        for when, row in due
        if when < len(actions)
    ]


@pytest.mark.parametrize("is_compiled", [False, True])
@given(st.integers(0, 999), st.integers(1, 40), st.integers(0, 50), st.integers(1, 9))
def test_each_reward_is_told_when_due_and_in_the_order_of_play(is_compiled, seed, n, longest, size):
    delays = rng(seed).integers(-1, longest + 1, (n, 3))
    available = np.arange(3) <= rng(seed).integers(3, size=(n, 1))
    world = Rows(n, size, delays=delays, available=available)
    actions = play(world, agent := Diary(world.task), compiled=is_compiled)
    assert actions.tolist() == (available.sum(axis=1) - 1).tolist()
    assert agent.told[: agent.count].tolist() == expected_diary(delays, actions)


@pytest.mark.parametrize("is_compiled", [False, True])
def test_an_ordinary_task_gives_all_actions_and_an_age_of_0(is_compiled):
    world = Rows(5)
    play(world, agent := Diary(world.task), compiled=is_compiled)
    assert agent.told.tolist() == expected_diary(np.zeros((5, 3)), [2] * 5)


@pytest.mark.parametrize("is_compiled", [False, True])
def test_an_environment_that_reacts_may_give_its_own_delays_and_masks(is_compiled):
    class Reacting(Rows):
        step = -1

        def react(self, action):
            self.step += 1
            return 10.0 * self.step + action

    delays = np.tile([[2], [-1], [0]], (3, 3))
    world = Reacting(9, 1, delays=delays, available=np.tile([True, True, False], (9, 1)))
    play(world, agent := Diary(world.task), compiled=is_compiled)
    assert agent.told[: agent.count].tolist() == expected_diary(delays, [1] * 9)


def test_metrics_score_what_was_played_and_the_agent_hears_what_is_told():
    world = Rows(4, delays=np.ones((4, 3), int), told_rewards=np.zeros((4, 3)))
    play(world, agent := Diary(world.task), earned := MeanReward(world.task), compiled=False)
    assert agent.told[: agent.count, 4].tolist() == [0, 0, 0]
    assert earned.values().tolist() == [12, 22]


@compiled
class First(Agent):
    def __init__(self):
        self.action = 0

    def act(self, user, context, *, available):
        return self.action


def test_regret_and_uniform_play_are_among_the_available_actions():
    means = np.tile([0.2, 0.5, 1.0], (4, 1))
    available = np.array([[1, 1, 0], [1, 0, 0], [1, 1, 1], [1, 0, 1]], bool)
    world = Rows(4, means=means, available=available, users=np.zeros(4, int))
    metrics = [cls(world.task) for cls in (DynamicRegret, NormalizedRegret, RecoveryTime)]
    play(world, First(), *metrics)
    uniform = 0.15 + 0 + 1.3 / 3 + 0.4
    # The best action changes to 0, which is played at once, and then to 2, which never is.
    assert [m.values()[0] for m in metrics] == pytest.approx([1.9, 1.9 / uniform, 2 / 2])


@pytest.mark.parametrize("is_compiled", [False, True])
def test_an_unavailable_action_is_an_error(is_compiled):
    with pytest.raises(ContractError, match="act returned 0, which is not available"):
        play(Rows(2, available=np.eye(3, dtype=bool)[:2]), First(), compiled=is_compiled)


@pytest.mark.parametrize(
    ("arrays", "task", "decision", "text"),
    [
        ({"available": [[1, 0, 0], [0, 0, 0]]}, {}, 1, "no action is available"),
        ({"available": [[1, 0, 0], [2, 0, 0]]}, {}, -1, "must be booleans"),
        ({"available": [[1, 0], [1, 0]]}, {}, -1, r"shape \(2, 2\)"),
        ({"available": [[1] * 3] * 2}, {"changing_actions": False}, -1, "changing_actions=True"),
        ({"delays": [[0, 0, 0], [0, -2, 0]]}, {}, 1, "a delay is -2"),
        ({"delays": [[0, 9, 0], [0, 0, 0]]}, {"longest_delay": 8}, 0, "longest_delay, 8"),
        ({"delays": [[0.5] * 3] * 2}, {}, -1, "must be integers"),
        ({"delays": [[0] * 3] * 2}, {"late": False}, -1, "late=True"),
        ({"told_rewards": [[0] * 3, [np.nan] * 3]}, {}, 1, "a told reward is nan"),
    ],
)
def test_a_bad_block_is_refused_at_its_step(arrays, task, decision, text):
    position = new_position()
    with pytest.raises(ContractError, match=text):
        list(Stream(Rows(2, task=task, **arrays), position))
    assert position[0] == decision


def test_a_context_that_the_agent_keeps_stays_as_it_was():
    class Keeper(Agent):
        def act(self, user, context):
            return 0

        def learn(self, user, context, action, reward, age):
            kept.append(context)

    kept, world = [], Rows(9, delays=np.full((9, 3), 2))
    play(world, Keeper(world.task, rng()))
    assert [context[0] for context in kept] == list(range(7))
    assert not kept[0].flags.writeable


def test_a_late_restart_counts_for_the_user_whose_reward_caused_it():
    class Jumpy(Agent):
        def act(self, user, context):
            return 0

        def learn(self, user, context, action, reward, age):
            self.alarmed = context[0] == 2

        def restarted(self, user, action):
            return self.alarmed

    world = Rows(8, delays=np.ones((8, 3), int))
    play(world, Jumpy(world.task, rng()), restarts := Restarts(world.task))
    assert restarts.values().tolist() == [1, 0]


@compiled
class Released(Agent):
    def __init__(self, task):
        self.count = 0

    def act(self, user, context):
        return 1

    def learn(self, user, context, action, reward):
        self.count += 1


@compiled
class Wrapper(Agent):
    def __init__(self, base):
        self.base = base

    def act(self, user, context, available):
        return call_act(self.base, user, context, available)

    def learn(self, user, context, action, reward, age):
        call_learn(self.base, user, context, action, reward, age)


@pytest.mark.parametrize("is_compiled", [False, True])
@pytest.mark.parametrize(("cls", "action"), [(Released, 1), (Diary, 2)])
def test_a_wrapper_passes_on_only_what_its_base_names(is_compiled, cls, action):
    world = Rows(6)
    assert set(play(world, agent := Wrapper(cls(world.task)), compiled=is_compiled)) == {action}
    assert agent.base.count == 6


def test_an_agent_that_has_not_opted_in_is_never_run():
    world = Rows(3, delays=np.ones((3, 3), int))
    with pytest.raises(ContractError, match=r"write def learn\(.*, age\)"):
        play(world, Released(world.task))


def test_memory_depends_on_the_delay_and_not_on_the_horizon():
    class Endless(Environment):
        def __init__(self, blocks):
            self.task = Task(actions=2, features=5, horizon=500 * blocks, longest_delay=700)
            ones, users = np.ones((500, 2)), np.zeros(500, int)
            block = Block(users=users, contexts=np.ones((500, 5)), means=ones, rewards=ones)
            self.all = [replace(block, delays=np.full((500, 2), 700))] * blocks

        def blocks(self, size):
            return iter(self.all)

    class Listener(Agent):
        def act(self, user, context):
            return 0

        def learn(self, user, context, action, reward, age):
            pass

    def peak(blocks):
        world = Endless(blocks)
        tracemalloc.start()
        play_through(world, Listener(world.task, rng()), [], new_position())
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    play_through(world := Endless(1), Listener(world.task, rng()), [], new_position())
    assert peak(40) < 1.2 * peak(4)
