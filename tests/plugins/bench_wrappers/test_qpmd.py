"""QPM-D, against a plain version of the paper's rule, and what it promises its base."""

from collections import defaultdict, deque
from functools import partial

import numpy as np
import pytest

import bench_core
from bench_baselines import KLUCB, LinUCB
from bench_core import Agent, Task, call_learn
from bench_wrappers import DAL, QPMD
from support import rng

MEANS = [0.3, 0.7, 0.5]


class Strict(Agent):
    """A deterministic UCB that fails unless it is used exactly as on an ordinary task."""

    def __init__(self, task, rng):
        assert (task.late, task.users, task.features) == (False, 1, 0)
        self.horizon, self.waiting_for, self.seen = task.horizon, None, []
        self.totals, self.pulls = np.ones(task.actions), np.ones(task.actions)

    def act(self, user, context):
        assert self.waiting_for is None
        assert len(self.seen) < self.horizon
        self.waiting_for = int(np.argmax(self.totals / self.pulls + self.pulls**-0.5))
        return self.waiting_for

    def learn(self, user, context, action, reward):
        assert action == self.waiting_for
        self.waiting_for = None
        self.seen.append(reward)
        self.totals[action] += reward
        self.pulls[action] += 1


class PlainQPMD:
    """The paper's rule for one user, with queues of any length."""

    def __init__(self):
        self.base, self.queues = Strict(Task(actions=3, horizon=10**6), None), defaultdict(deque)
        self.wanted = self.base.act(0, None)

    def act(self):
        while self.queues[self.wanted]:
            self.base.learn(0, None, self.wanted, self.queues[self.wanted].popleft())
            self.wanted = self.base.act(0, None)
        return self.wanted


def late_play(agent, steps, users=1, longest=12, overruled=0.0, lost=0.0):
    """Yields each decision's user and proposal, and the rewards that were told before it."""
    world, due, told = rng(5), defaultdict(list), []
    for step in range(steps):
        user = int(world.integers(users))
        proposed = agent.act(user, np.zeros(2))
        yield user, proposed, told
        action = int(world.integers(3)) if world.random() < overruled else proposed
        if world.random() >= lost:
            delay, reward = int(world.integers(longest + 1)), float(world.random() < MEANS[action])
            due[step + delay].append((user, action, reward, delay))
        told = due.pop(step, [])
        for user, action, reward, age in told:
            call_learn(agent, user, np.zeros(2), action, reward, age)


def test_it_follows_the_papers_rule_for_each_user():
    task = Task(actions=3, horizon=1500, users=3, features=2, longest_delay=12)
    agent, plains = QPMD(task, rng(), base=Strict, opening=False), [PlainQPMD() for _ in range(3)]
    for user, proposed, told in late_play(agent, 1500, users=3, lost=0.1):
        for owner, action, reward, _ in told:
            plains[owner].queues[action].append(reward)
        assert proposed == plains[user].act()


def test_its_base_sees_strict_alternation_when_overruled_and_past_the_horizon():
    agent = QPMD(Task(actions=3, horizon=300, users=2, longest_delay=12), rng(), base=Strict)
    plays = late_play(agent, 4000, users=2, overruled=0.3, lost=0.2)
    assert np.mean([proposed == 1 for _, proposed, _ in plays][2000:]) > 0.6


def test_with_no_delay_it_plays_as_its_base():
    task = Task(actions=3, horizon=300, users=2)
    alone, wrapped = (late_play(cls(task, rng()), 300, 2, longest=0) for cls in (KLUCB, QPMD))
    assert list(alone) == list(wrapped)


def test_the_actions_take_turns_until_the_first_reward():
    agent = QPMD(Task(actions=3, horizon=99, longest_delay=50), rng(), base=Strict)
    assert [agent.act(0, None) for _ in range(7)] == [0, 1, 2, 0, 1, 2, 0]
    agent.learn(0, None, 2, 1.0, 4)
    assert [agent.act(0, None) for _ in range(2)] == [0, 0]


def test_a_full_queue_drops_its_oldest_and_a_decision_replays_at_most_32():
    agent = QPMD(Task(actions=1, horizon=999, longest_delay=49), rng(), base=Strict)
    for reward in range(60):
        agent.learn(0, None, 0, float(reward), 0)
    agent.act(0, None)
    assert agent.copies.agent(0, 0).seen == list(range(10, 42))


def test_it_refuses_a_base_that_needs_a_context():
    agents = [{"use": "qpm-d", "base": "linucb"}]
    with pytest.raises(bench_core.InputError, match=r"linucb does not fit.*need no context"):
        bench_core.run({"environments": ["markov"], "agents": agents})
    with pytest.raises(ValueError, match="need no context"):
        QPMD(Task(actions=2, horizon=9, features=2), rng(), base=partial(DAL, base=LinUCB))
