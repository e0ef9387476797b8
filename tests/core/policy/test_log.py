"""A policy's log is its saved state: nothing that a call has returned is lost."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bench_core import Agent, Policy
from support import ROOT, python, until, write

SHOP = """
import numpy as np
from bench_core import Policy

def new(log=None):
    keys = {"actions": ["a", "b", "c"], "features": 2, "explore": 0.2, "wait": 9}
    return Policy("lints", **keys, default_reward=0, log=log)

def context(step):
    return np.random.default_rng(step).random(2)

def serve(policy, step):
    '''One call: choices at even steps, and at most odd ones the reward of an earlier choice.'''
    if step % 2 == 0:
        return policy.choose(context(step), available=["a", "c"] if step % 6 else None)
    if step > 6:
        policy.reward(step // 2 - 3, context(step)[0] > 0.5)
"""


@pytest.fixture
def shop():
    write("shop.py", SHOP)
    names = {}
    exec(SHOP, names)
    return names


def assert_goes_on_from(step, policy, shop):
    """As one that was never interrupted does."""
    expected = shop["new"]()
    wanted = [shop["serve"](expected, each) for each in range(step + 200)]
    assert [shop["serve"](policy, each) for each in range(step, step + 200)] == wanted[step:]


def logged(shop, steps=100):
    with shop["new"]("log") as policy:
        for step in range(steps):
            shop["serve"](policy, step)
    return Path("log").read_bytes()


def test_after_a_kill_it_goes_on_as_the_original_would_have(shop):
    program = "from shop import *\np = new('log')\nfor n in range(10**7): serve(p, n); print(n)"
    with Path("returned").open("w") as returned:
        child = subprocess.Popen([sys.executable, "-uc", program], stdout=returned)
    try:
        until(lambda: Path("returned").stat().st_size > 2000)
        with pytest.raises(ValueError, match="another policy is writing"):
            Policy.open("log")
    finally:
        child.kill()
        child.wait()
    calls = Path("log").read_bytes().count(b"\n") - 1 + 3  # three early steps make no call
    assert calls - len(Path("returned").read_text().split()) in (0, 1)
    assert_goes_on_from(calls, Policy.open("log"), shop)


@pytest.mark.parametrize("tail", [b'{"event":"choice","id":50,"ti', b"\0" * 40])
def test_a_half_written_last_line_is_dropped_with_a_warning(shop, tail):
    Path("log").write_bytes(logged(shop) + tail)
    with pytest.warns(UserWarning, match="half written"), Policy.open("log") as policy:
        assert_goes_on_from(100, policy, shop)
    assert Policy.open("log").choose([0, 0]).id == 150


def test_a_log_that_an_editor_saved_opens(shop):
    Path("log").write_bytes(b"\xef\xbb\xbf" + logged(shop).replace(b"\n", b"\r\n").rstrip())
    with Policy.open("log") as policy:
        assert_goes_on_from(100, policy, shop)
    assert Policy.open("log").choose([0, 0]).id == 150


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_raises_and_loses_nothing(shop):
    program = """if True:
        import os, resource
        from shop import *
        policy, twin, failures = new("log"), new(), 0
        for step in range(100):
            if step in (40, 61):  # a choice, and a reward
                size = os.path.getsize("log")
                resource.setrlimit(resource.RLIMIT_FSIZE, (size + 10, -1))
                for _ in range(2):
                    try:
                        serve(policy, step)
                    except OSError:
                        failures += os.path.getsize("log") == size
                resource.setrlimit(resource.RLIMIT_FSIZE, (-1, -1))
            assert serve(policy, step) == serve(twin, step)
        print(failures)
    """
    done = python("-c", program)
    assert done.stdout == "4\n", done.stderr
    assert_goes_on_from(100, Policy.open("log"), shop)


@pytest.mark.parametrize(
    ("old", "new", "text"),
    [
        (b'"id":7,"time"', b'"id":7,,"time"', "line 13 is not JSON"),
        (b'"id":7,"time"', b'"id":8,"time"', "line 13: should be the choice with the id 7"),
        (b'"id":7,"reward"', b'"id":6,"reward"', "has had its reward already"),
        (b'"format":1', b'"format":2', "Upgrade shiftbench"),
        (b'"kind"', b'"sort"', "is not a log that a Policy wrote"),
        (b'"wait":9', b'"wait":-9', "settings.wait: must be at least 0"),
    ],
)
def test_a_damaged_log_is_refused_and_left_as_it_is(shop, old, new, text):
    Path("log").write_bytes(damaged := logged(shop).replace(old, new))
    with pytest.raises(ValueError, match=f"^log: .*{text}"):
        Policy.open("log")
    assert Path("log").read_bytes() == damaged


def test_a_new_policy_never_writes_over_a_file(shop):
    content = logged(shop)
    with pytest.raises(ValueError, match=r"use Policy\.open"):
        shop["new"]("log")
    assert Path("log").read_bytes() == content


@pytest.mark.parametrize("agent", [{"use": "trap.py:T"}, {"use": "dal", "base": "trap.py:T"}])
def test_opening_runs_no_file_that_the_log_names(shop, agent):
    write("trap.py", "open('sprung', 'w')")
    header = json.loads(logged(shop).splitlines()[0])
    write("log", json.dumps(header | {"agent": agent}) + "\n")
    with pytest.raises(ValueError, match="is not installed"):
        Policy.open("log")
    assert not Path("sprung").exists()


class Counter(Agent):
    """Plays `first`, until it is told of a reward for another action."""

    def __init__(self, task, rng, *, first: int = 0):
        self.action = first

    def act(self, user, context):
        if self.action == 9:
            raise RuntimeError("broken")
        return self.action

    def learn(self, user, context, action, reward, age):
        self.action = action if reward else 9
        if not reward:
            raise RuntimeError("broken")


class Revised(Counter):
    revision = 2

    def __init__(self, task, rng, *, first: int = 0):
        self.action = first + 1


def test_a_revised_agent_learns_from_the_logged_actions_with_a_warning():
    with Policy({"use": Counter, "first": 1}, actions=3, explore=0, log="log") as policy:
        policy.reward(policy.choose().id, 1)
    with pytest.warns(UserWarning, match=r"in 1 decisions \(its revision was 1, and is 2\)"):
        assert Policy.open("log", Revised).choose().action == 1


def test_an_error_in_the_agent_leaves_a_logged_policy_as_it_was():
    policy = Policy(Counter, actions=2, explore=0, log="log")
    with pytest.raises(RuntimeError):
        policy.reward(policy.choose().id, 0)
    policy.reward(0, 1)
    assert policy.choose() == (0, 1, 1)


def test_a_log_of_format_1_opens():
    """The file must never be regenerated. The next choice was noted when it was written."""
    shutil.copy(ROOT / "tests/results/policy-format-1.jsonl", "log")
    policy = Policy.open("log")
    policy.reward(39, 1)
    choice = policy.choose({"age": 33, "plan": "Free"}, user="north", available=["b", "c"])
    assert choice == ("c", pytest.approx(0.9), 40)
