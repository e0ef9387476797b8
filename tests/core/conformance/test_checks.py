"""Every built-in passes every check, and every check catches a component broken on purpose."""

import random
from pathlib import Path

import numpy as np
import pytest

import bench_core
from bench_core import Agent, Block, Environment, Metric, Task, compiled, kernel
from bench_core.components.registry import registry
from bench_core.conformance import AgentChecks, EnvironmentChecks, MetricChecks
from support import bench, write

BUILT_IN = {
    name: offer.cls for offers in registry().offers.values() for name, offer in offers.items()
}


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_passes(name, request):
    needs_data = getattr(BUILT_IN[name], "dataset", None)
    done = bench(
        "check", name, *(["--data-dir", request.getfixturevalue("uci")] if needs_data else [])
    )
    assert (done.exit_code, done.stdout.splitlines()[-1]) == (0, "All checks passed."), done.stdout


class OffByOne(Agent):
    def act(self, user, context):
        return self.task.actions


class Unseeded(Agent):
    def act(self, user, context):
        return np.random.default_rng().integers(self.task.actions)


class Global(Agent):
    def act(self, user, context):
        return random.randrange(self.task.actions)


class TwoActions(Agent):
    def act(self, user, context):
        return 1


class Miscounts(Agent):
    watched = ("a", "b")

    def act(self, user, context):
        return 0

    def watch(self, user):
        return (1.0,)


class KeepsAView(Agent):
    def __init__(self, task, rng):
        self.table = np.ones((2, task.actions))
        self.wins, self.pulls = self.table

    def act(self, user, context):
        return int(np.argmax(self.wins / self.pulls + 3 / self.pulls))

    def learn(self, user, context, action, reward):
        self.table[:, action] += reward, 1


@compiled
class Overflows(Agent):
    def __init__(self, task, rng):
        self.power = 1

    def act(self, user, context):
        self.power *= 3
        return 0 if self.power > 0 else 1


class Coins(Environment):
    task = Task(actions=2, features=1, horizon=400)

    def blocks(self, size):
        for start in range(0, 400, size):
            rows = min(size, 400 - start)
            means, contexts = np.tile([0.2, 0.8], (rows, 1)), self.contexts(rows)
            yield Block(users=[0] * rows, contexts=contexts, means=means, rewards=self.draw(means))

    def contexts(self, rows):
        return np.zeros((rows, 1))

    def draw(self, means):
        return self.rng.random(means.shape) < means


class Misshapen(Coins):
    def contexts(self, rows):
        return np.zeros(rows)


class Fresh(Coins):
    def contexts(self, rows):
        return np.random.default_rng().random((rows, 1))


class GlobalWorld(Coins):
    def contexts(self, rows):
        return np.random.rand(rows, 1)  # noqa: NPY002


class OneGenerator(Coins):
    def contexts(self, rows):
        return self.rng.random((rows, 1))


class Shifty(Coins):
    def __init__(self, rng):
        self.task = Task(actions=2, horizon=rng.integers(1, 99))


class Liar(Coins):
    def draw(self, means):
        return super().draw(means[:, ::-1])


@kernel
def half(base=2):
    """Compiled, a product of integers wraps round."""
    return 1.0 if base * 2**62 > 0 else 0.0


class Halves(Coins):
    def contexts(self, rows):
        return np.full((rows, 1), half())


class Total(Metric):
    def __init__(self, task):
        self.total = np.zeros(task.users)

    def update(self, block, actions):
        np.add.at(self.total, block.users, self.amounts(block))

    def amounts(self, block):
        return block.means[:, 0]

    def values(self):
        return self.total


def total(amounts=Total.amounts, **members):
    return type("Spoiled", (Total,), {"amounts": amounts, **members})


def lossy(self, block, actions):
    self.total[block.users] += 1


BROKEN = [
    (OffByOne, "valid-actions", r"act returned 4, not an integer in range\(4\)"),
    (Unseeded, "same-seed", "actions differ"),
    (Global, "no-global-randomness", "global generator of random"),
    (TwoActions, "odd-shapes", "with one action"),
    (Miscounts, "valid-probes", "2 names, but watch returns 1"),
    (KeepsAView, "same-after-copying", r"pickle made half way. self.table and self.wins share"),
    (Overflows, "compiled-equals-interpreted", "actions differ, first at index [34]"),
    (Misshapen, "valid-blocks", "contexts have the shape"),
    (Fresh, "same-seed", "contexts differ"),
    (GlobalWorld, "no-global-randomness", "np.random"),
    (OneGenerator, "any-block-size", "rng.spawn"),
    (Shifty, "fixed-task", "depend on the seed"),
    (Liar, "rewards-match-means", "off its higher means"),
    (Halves, "compiled-equals-interpreted", "contexts differ"),
    (total(values=lambda self: 1.0), "valid-values", "returned the shape"),
    (total(lambda self, block: np.random.default_rng().random()), "same-seed", "values differ"),
    (total(lambda self, block: random.random()), "no-global-randomness", "global generator"),
    (total(update=lossy), "any-block-size", "np.add.at"),
    (total(lambda self, block: block.means[:, 1]), "odd-shapes", "with one action: IndexError"),
    (total(uses_means=False), "means-as-declared", "uses_means = True"),
    (total(lambda self, block: half()), "compiled-equals-interpreted", "values differ"),
]


@pytest.mark.parametrize(("cls", "name", "message"), BROKEN)
def test_each_check_catches_its_fault(cls, name, message):
    (check,) = (check for check in bench_core.checks(cls) if check.name == name)
    with pytest.raises(AssertionError, match=message):
        check()


def test_no_check_lacks_a_broken_component_and_the_sound_bases_pass():
    every = [name for kind in (AgentChecks, EnvironmentChecks, MetricChecks) for name in kind.names]
    assert [name for _, name, _ in BROKEN] == every
    assert not any(check() for cls in (Coins, Total) for check in bench_core.checks(cls))


def copying_check(cls, **parameters):
    checks = {check.name: check for check in bench_core.checks(cls, **parameters)}
    return checks["same-after-copying"]()


class Cycles(Agent):
    steps = 0

    def act(self, user, context):
        self.steps += 1
        return self.steps % self.task.actions


def test_a_deep_copy_that_drops_state_fails_though_pickle_keeps_it():
    class Forgets(Cycles):
        def __deepcopy__(self, memo):
            return Forgets(self.task, self.rng)

    with pytest.raises(AssertionError, match=r"index 150, .* deepcopy made .* leaves something"):
        copying_check(Forgets)


def test_a_copy_that_raises_fails():
    class DropsItsTask(Cycles):
        def __getstate__(self):
            return {"steps": self.steps}

    with pytest.raises(AssertionError, match=r"pickle made half way fails: AttributeError"):
        copying_check(DropsItsTask)


def test_an_agent_that_cannot_be_pickled_passes_with_a_note():
    class HoldsALambda(Cycles):
        def __init__(self, task, rng):
            self.task, self.choose = task, lambda: self.steps % task.actions

        def act(self, user, context):
            self.steps += 1
            return self.choose()

    with Path("log.txt").open("w") as log:

        class HoldsAFile(Cycles):
            def __init__(self, task, rng):
                self.task, self.log = task, log

        assert "deepcopy cannot copy it" in copying_check(HoldsAFile)
    first, second = copying_check(HoldsALambda).splitlines()
    assert first.startswith("pickle cannot copy it") and "lambda" in first
    assert second == "A copy that deepcopy makes plays differently."


def test_copying_is_not_blamed_for_other_faults():
    class CountsInItsClass(Cycles):
        def act(self, user, context):
            type(self).steps += 1
            return self.steps % self.task.actions

    assert copying_check(CountsInItsClass) is None
    assert copying_check(Global) is None
    assert copying_check(Unseeded).startswith("not tried")


def test_a_plain_agent_in_a_file_is_copied_also_inside_a_wrapper():
    write(
        "mine.py",
        """
        from bench_core import Agent
        class Counter:
            steps = 0
        class Mine(Agent):
            def __init__(self, task, rng):
                self.task, self.counter = task, Counter()
            def act(self, user, context):
                self.counter.steps += 1
                return self.counter.steps % self.task.actions
        """,
    )
    assert copying_check("mine.py:Mine") is None
    assert copying_check("dal", base="mine.py:Mine") is None


def test_a_misnamed_learn_and_an_undeclared_need_are_pointed_out():
    class Hopeful(Agent):
        def act(self, user, context):
            return int(self.rng.beta(context.size, 1) * self.task.actions)

        def update(self, user, context, action, reward):
            raise NotImplementedError

    checks = {check.name: check for check in bench_core.checks(Hopeful)}
    assert "has update but no learn" in checks["valid-actions"]()
    with pytest.raises(AssertionError, match=r'at test_checks\.py.* put "context" in its needs'):
        checks["odd-shapes"]()


def test_the_command_takes_files_and_parameters_and_exits_with_1():
    write(
        "mine.py",
        """
        from bench_core import Agent
        class Fixed(Agent):
            def __init__(self, task, rng, *, choice: int):
                if task.actions == 1:
                    raise ValueError("needs a choice")
                self.choice = choice
            def act(self, user, context):
                return self.choice
        """,
    )
    assert "it refuses one action" in bench("check", "mine.py:Fixed", "--set", "choice=1").stdout
    done = bench("check", "mine.py:Fixed", "--set", "choice=9")
    assert (done.exit_code, "FAIL  valid-actions" in done.stdout) == (1, True)
    assert bench("check", "mine.py:Fixed").exit_code == 2
    assert not Path("results").exists()
