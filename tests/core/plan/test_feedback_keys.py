"""The keys `delay`, `batch` and `available`, on any environment."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bench_core
from bench_core import Agent, InputError, Metric
from bench_core.contracts.environment import arrays_of
from bench_core.plan.single_component import Standalone
from bench_core.play.block_validation import Stream
from bench_core.play.current_step import new_position
from support import bench, counts, manifest, rng, suite, write

SLEEPING = {"law": "sleeping", "chance": 0.3}
MORTAL = {"law": "mortal", "alive": 2, "lifetime": 50}


def drawn(size=1000, seed=0, **keys):
    keys = {"horizon": 4000, "means": [[0.1, 0.5, 0.9]]} | keys
    world = Standalone("environment", "piecewise-bernoulli", keys).environment(rng(seed))
    blocks = [arrays_of(each.block) for each in Stream(world, new_position(), size)]
    return world.task, {name: np.concatenate([b[name] for b in blocks]) for name in blocks[0]}


@pytest.mark.parametrize("available", [SLEEPING, MORTAL])
def test_the_keys_leave_the_draws_alone_and_do_not_depend_on_the_block_size(available):
    keys = {"delay": {"mean": 5, "window": 9}, "batch": 4, "available": available, "horizon": 200}
    plain, whole, pieces = drawn(horizon=200)[1], drawn(**keys)[1], drawn(size=7, **keys)[1]
    assert all(np.array_equal(plain[name], whole[name]) for name in plain)
    assert all(np.array_equal(pieces[name], whole[name]) for name in whole)


def test_a_batch_holds_what_is_due_until_a_multiple_of_its_size():
    task, arrays = drawn(batch=3)
    assert (task.longest_delay, arrays["delays"][:6, 0].tolist()) == (2, [2, 1, 0, 2, 1, 0])
    task, arrays = drawn(batch=3, delay=1)
    assert (task.longest_delay, arrays["delays"][:6, 0].tolist()) == (3, [2, 1, 3, 2, 1, 3])
    assert not drawn(batch=1, delay=0)[0].late


def test_a_random_delay_is_geometric_and_cut():
    task, arrays = drawn(delay={"mean": 3, "longest": 5})
    shares = np.bincount(arrays["delays"][:, 0]) / 4000
    assert task.longest_delay == 5
    assert shares == pytest.approx([*(0.25 * 0.75 ** np.arange(5)), 0.75**5], abs=0.02)


def test_only_a_conversion_within_the_window_is_told_early():
    _, arrays = drawn(delay={"mean": 3, "window": 4})
    told, rewards, delays = (arrays[name] for name in ("told_rewards", "rewards", "delays"))
    assert set(delays[told == 0]) == {4}
    assert set(delays[told == 1]) == {0, 1, 2, 3, 4}
    assert (told <= rewards).all()
    assert told.sum() / rewards.sum() == pytest.approx(1 - 0.75**5, abs=0.02)


@pytest.mark.parametrize("chance", [1e-12, 0.3, 1])
def test_sleeping_actions_have_the_law_of_drawing_an_empty_set_again(chance):
    codes = drawn(available=SLEEPING | {"chance": chance})[1]["available"] @ [1, 2, 4]
    awake = np.array([code.bit_count() for code in range(8)])
    law = chance**awake * (1 - chance) ** (3 - awake) * (awake > 0)
    assert np.bincount(codes, minlength=8) / 4000 == pytest.approx(law / law.sum(), abs=0.02)


def test_a_mortal_action_lives_once_and_is_replaced_until_none_is_unused():
    available = drawn(means=[[0.5] * 100], available=MORTAL)[1]["available"]
    assert set(available.sum(axis=1)) == {2}
    births = np.diff(available.astype(int), axis=0, prepend=0) == 1
    assert set(births.sum(axis=0)) == {1}
    assert available.sum(axis=0)[~available[-1]].mean() == pytest.approx(50, rel=0.25)


class Lowest(Agent):
    def act(self, user, context, available):
        return np.argmax(available)

    def learn(self, user, context, action, reward, age):
        pass


class Unaware(Agent):
    def act(self, user, context):
        return 0

    def learn(self, user, context, action, reward):
        pass


class Steps(Metric):
    def update(self, block, actions):
        pass

    def values(self):
        return np.ones(self.task.users)


def run(keys, agents=(Lowest,), **top):
    environment = {"use": "drifting-arms", "horizon": 100, "actions": 4, **keys}
    table = {"environments": [environment], "agents": list(agents), "repeats": 2, **top}
    return bench_core.run(table, quiet=True)


def test_the_keys_enter_no_seed_in_a_grid_either():
    plain = run({"shuffle": True}).runs.value.tolist()
    gridded = run({"shuffle": True, "grid": {"delay": [0, 9], "batch": [1, 5]}}).runs
    assert [each.value.tolist() for _, each in gridded.groupby(["delay", "batch"])] == [plain] * 4


def test_what_has_not_opted_in_is_skipped_with_the_line_to_write():
    keys, metrics = {"delay": 3, "available": SLEEPING}, ["static-regret", Steps, "mean-reward"]
    results = run(keys, [Lowest, Unaware], metrics=metrics)
    (skip,) = results.manifest["skips"]
    assert "def learn(self, user, context, action, reward, age)" in skip["reason"]
    assert "def act(self, user, context, available)" in skip["reason"]
    assert set(results.summary.metric) == {"mean-reward", "dynamic-regret", "normalized-regret"}
    shown = " ".join(repr(results).split())
    assert "static-regret is skipped: it has no meaning" in shown
    assert "def update(self, block, actions, available)" in shown


@pytest.mark.parametrize(("adapts", "skips"), [((), 1), (("late-rewards",), 0)])
def test_a_wrapper_fits_only_if_its_base_does_or_it_adapts_it(adapts, skips):
    class Outer(Lowest):
        def __init__(self, task, rng, *, base: type[Agent]):
            pass

    Outer.adapts = adapts
    found = run({"delay": 3}, [{"use": Outer, "base": Unaware}]).manifest["skips"]
    assert [skip["reason"][:20] for skip in found] == ["wraps Unaware, which"] * skips


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"delay": -1}, r"\.delay: must be at least 0"),
        ({"delay": 1.5}, r"\.delay: must be a whole number"),
        ({"delay": 10**7}, r"\.delay: must be at most 1,000,000"),
        ({"delay": 10**6, "batch": 9}, "batch: is too long"),
        ({"delay": {"mean": 5, "longest": 9, "window": 9}}, r"\.delay\.window: cannot go with"),
        ({"delay": {"longest": 9}}, r'\.delay: needs the key "mean"'),
        ({"grid": {"batch": [1, 0]}}, r"\.grid\.batch\[1\]: must be at least 1"),
        ({"available": 0.5}, r"\.available: must be a table"),
        ({"available": {"law": "sleepy"}}, r'\.available\.law: .* Did you mean "sleeping"'),
        ({"available": SLEEPING | {"chance": 0}}, r"\.available\.chance: must be above 0"),
        ({"available": MORTAL | {"alive": 5}}, r"available\.alive: is 5, but there are only 4"),
        ({"dealy": 3}, 'Did you mean "delay"'),
    ],
)
def test_a_bad_value_gets_an_error_that_names_its_key(keys, text):
    with pytest.raises(InputError, match=text):
        run(keys)


OWN = """
import numpy as np
from bench_core import Agent, Block, Environment, Task, compiled

class Own(Environment):
    def __init__(self, rng, *, delay: float = 0):
        self.task, self.delay = Task(actions=2, horizon=1), delay

    def blocks(self, size):
        means = np.array([[0, self.delay]])
        yield Block(users=[0], contexts=np.empty((1, 0)), means=means, rewards=0 * means)

class Reacting(Own):
    def react(self, action):
        return 0

@compiled
class Greedy(Agent):
    def __init__(self, task, rng, *, step: float = 0.1):
        self.means, self.step = np.ones(task.actions), step

    def act(self, user, context, available):
        return np.argmax(np.where(available, self.means, -1.0))

    def learn(self, user, context, action, reward, age):
        self.means[action] += self.step * (reward - self.means[action])
"""


def test_a_parameter_of_the_same_name_stays_the_environments_own():
    write("own.py", OWN)
    table = {"environments": [{"use": "own.py:Own", "delay": 0.25}], "agents": [Unaware]}
    assert bench_core.run(table, quiet=True).summary["mean"].tolist() == [0.25, 2]


def test_an_environment_that_reacts_refuses_the_keys():
    write("own.py", OWN)
    with pytest.raises(InputError, match="batch: this environment reacts"):
        bench_core.run(
            {"environments": [{"use": "own.py:Reacting", "batch": 5}], "agents": ["ucb"]}
        )


def test_tuned_agents_that_share_draws_get_the_figures_that_they_get_alone_and_cached():
    write("own.py", OWN)
    world = """
        [[environments]]
        use = "drifting-arms"
        horizon = 300
        shuffle = true
        grid.delay = [5, { mean = 20, window = 30 }]
        available = { law = "sleeping", chance = 0.5 }
    """
    rows = ["own.py:Greedy;step = 0.5", "own.py:Greedy;tune.step = [0.01, 0.2]"]
    head = "repeats = 2\n[tuning]\nrepeats = 1"
    assert bench("run", suite(*rows, head=head, environments=world), "--jobs", 1).exit_code == 0
    assert not manifest()["warnings"]
    together = Path("results/suite/runs.csv").read_text()
    bench("run", "suite.toml")
    assert (counts()[0], Path("results/suite/runs.csv").read_text()) == (0, together)
    bench("run", suite(rows[0], head=head, environments=world), "--no-cache", "--jobs", 1)
    assert set(Path("results/suite/runs.csv").read_text().split("\n")) < set(together.split("\n"))
    assert pd.read_csv("results/suite/runs.csv").value.nunique() == 8
