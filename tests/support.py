"""What many tests share."""

import json
import subprocess
import sys
import textwrap
import time
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
from click.testing import CliRunner

from bench_core import Block, Environment, Metric, Task
from bench_core.cli import main
from bench_core.compiler.decorators import interpreting
from bench_core.play.agent_player import play_through
from bench_core.play.current_step import new_position
from bench_core.progress_listener import Listener

ROOT = Path(__file__).parent.parent

WALK = """
[[environments]]
use = "random-walk"
label = "Walk"
horizon = 200
users = 2
instability = 0.05
"""
# Action a loses a in all, so a run's regret is the action that its agent took.
LADDER = """
[[environments]]
use = "markov"
horizon = 10
users = 1
means = [[1, 0.9, 0.8, 0.7, 0.6]]
"""


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(textwrap.dedent(text), encoding="utf-8")


def suite(*agents, head="repeats = 3", environments=WALK, name="suite.toml"):
    """An agent is a `use`, perhaps with more lines of TOML after it."""
    entries = [f'[[agents]]\nuse = "{a.partition(";")[0]}"\n{a.partition(";")[2]}' for a in agents]
    write(name, "\n".join([head, textwrap.dedent(environments), *entries]))
    return name


def bench(*arguments, report=False):
    """The command, in this process. Its workers are real."""
    arguments += ("--no-report",) * (arguments[0] == "run" and not report)
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def manifest(folder="results/suite"):
    return json.loads(Path(folder, "manifest.json").read_text(encoding="utf-8"))


def counts(folder="results/suite"):
    return manifest(folder)["runs_computed"], manifest(folder)["runs_cached"]


def regrets(folder="results/suite"):
    table = pd.read_csv(Path(folder, "summary.csv"))
    rows = table[(table.metric == "dynamic-regret") & (table.group == "all")]
    return dict(zip(rows.agent, rows["mean"]))


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


class Heard(Listener):
    def __init__(self):
        self.texts, self.shares = [], []

    def note(self, text):
        self.texts.append(text)

    warn = note

    def progress(self, what, share, detail):
        self.shares.append(share)


class Scripted(Environment):
    """Plays the rows that it is given."""

    def __init__(self, means, contexts=None, users=None, rewards=None, kind="binary"):
        self.means = np.array(means, float)
        rows = len(self.means)
        self.contexts = np.zeros((rows, 0)) if contexts is None else np.array(contexts, float)
        self.users = np.zeros(rows, int) if users is None else np.array(users)
        self.rewards = self.means if rewards is None else np.array(rewards, float)
        self.task = Task(
            actions=self.means.shape[1],
            features=self.contexts.shape[-1],
            users=self.users.max() + 1,
            horizon=np.bincount(self.users).max(),
            rewards=kind,
            per_action=self.contexts.ndim == 3,
        )

    def blocks(self, size):
        for start in range(0, len(self.means), size := min(size, 97)):
            arrays = {k: getattr(self, k) for k in ("users", "contexts", "means", "rewards")}
            yield Block(**{key: array[start : start + size] for key, array in arrays.items()})


class Trace(Metric):
    def __init__(self):
        self.actions = []

    def update(self, block, actions):
        self.actions += actions.tolist()


def play(environment, agent, *metrics, compiled=True):
    """The actions that the agent takes, through the product's loop."""
    trace = Trace()
    with nullcontext() if compiled else interpreting():
        play_through(environment, agent, [trace, *metrics], new_position())
    return np.array(trace.actions)


def rng(seed=0):
    return np.random.default_rng(seed)


def whole(environment, size=1000):
    """All of an environment's blocks as one."""
    blocks = list(environment.blocks(size))
    keys = ("users", "contexts", "means", "rewards")
    return Block(**{key: np.concatenate([getattr(b, key) for b in blocks]) for key in keys})


def drifting(steps=400, actions=4, features=3, users=3, seed=0):
    """A labelled stream whose label lingers, and shows through noise in the context."""
    draws = rng(seed)
    labels = np.cumsum(draws.random((steps, users)) < 0.08, axis=0).reshape(-1) % actions
    centres = draws.normal(size=(actions, features))
    contexts = centres[labels] + draws.normal(size=(len(labels), features))
    return Scripted(np.eye(actions)[labels], contexts, np.tile(np.arange(users), steps))


def decisions(world, actions):
    return zip(
        world.users, world.contexts, actions, world.rewards[np.arange(len(actions)), actions]
    )
