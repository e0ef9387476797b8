"""`bench check` finds the usual mistakes of an agent that opts in, and passes one without them."""

import numpy as np
import pytest

from bench_core import Agent, Block, Environment, Task, checks

NAMES = ("answers-each-context", "learns-under-delay", "learns-when-overruled")


class Tabular(Agent):
    """Keeps a running mean for each action and largest feature. `fault` breaks it."""

    needs = ("shared-context",)

    def __init__(self, task, rng, *, fault: str = ""):
        self.rng, self.fault, self.waiting = rng, fault, False
        self.means = np.ones((task.features, task.actions))

    def act(self, user, context, available):
        if self.fault == "repeats" and self.waiting:
            return self.action
        self.cell, self.waiting = np.argmax(context), True
        scores = self.means[self.cell] + 1e-6 * self.rng.random(len(available))
        self.action = np.argmax(
            scores if self.fault == "blind" else np.where(available, scores, -9)
        )
        return self.action

    def learn(self, user, context, action, reward, age):
        self.waiting = False
        cell = self.cell if self.fault == "stale" else np.argmax(context)
        if self.fault == "offended" and age == 0 and action != self.action:
            self.means[:] = 1
        self.means[cell, action] += 0.3 * (reward - self.means[cell, action])


def check(name, component, **parameters):
    (found,) = (each for each in checks(component, **parameters) if each.name == name)
    return found()


@pytest.mark.parametrize("name", [*NAMES, "only-available-actions"])
def test_a_sound_agent_passes(name):
    assert check(name, Tabular) is None


@pytest.mark.parametrize(
    ("fault", "name", "text"),
    [
        ("repeats", NAMES[0], "second of two calls"),
        ("stale", NAMES[1], "bench_core.Notes"),
        ("offended", NAMES[2], "overruled"),
        ("blind", "only-available-actions", "not available"),
    ],
)
def test_each_fault_fails_its_check(fault, name, text):
    with pytest.raises(AssertionError, match=text):
        check(name, Tabular, fault=fault)


def test_an_agent_that_has_not_opted_in_is_not_asked():
    class Plain(Tabular):
        def act(self, user, context):
            return 0

        def learn(self, user, context, action, reward):
            pass

    assert not {*NAMES, "only-available-actions"} & {each.name for each in checks(Plain)}


def test_an_environments_own_delays_are_validated():
    class Slow(Environment):
        def __init__(self, rng, *, wait: int):
            self.task, self.wait = Task(actions=1, horizon=1, longest_delay=3), wait

        def blocks(self, size):
            arrays = {"means": [[1]], "rewards": [[1]], "delays": [[self.wait]]}
            yield Block(users=[0], contexts=[[]], **arrays)

    check("valid-blocks", Slow, wait=3)
    with pytest.raises(AssertionError, match="a delay is 4"):
        check("valid-blocks", Slow, wait=4)
