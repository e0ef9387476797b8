"""Times another bandit library, a "peer", on one workload, and prints the result as JSON.

`speed.py` runs this script in the Python where that library is installed. The data is drawn and
converted before the clock starts. The peer plays new runs for a few seconds, as shiftbench does, so
that a busy machine slows both alike.
"""

import contextlib
import io
import json
import math
import sys
import time
from collections.abc import Callable
from importlib import metadata
from typing import Any

import numpy as np

ACTIONS = FEATURES = 10
ARMS = np.linspace(0.1, 0.9, ACTIONS)
THETA = np.random.default_rng(0).normal(size=(ACTIONS, FEATURES)) / math.sqrt(FEATURES)
NOISE = 0.1
BREAKS = [1000, 2000, 3000, 4000]
SEGMENT_MEANS = [
    [0.3, 0.5, 0.9],
    [0.3, 0.2, 0.9],
    [0.3, 0.2, 0.1],
    [0.7, 0.2, 0.1],
    [0.7, 0.5, 0.1],
]
HORIZONS = {"linucb": 10_000, "ucb": 20_000, "glr": 5000}
SECONDS = 4

Play = Callable[[], Any]  # returns the actions taken, or else the regret


def draws(work: str, seed: int) -> tuple[np.ndarray, np.ndarray, list[list[float]]]:
    """Returns the contexts, the means and the rewards of one run of a workload."""
    rng, steps = np.random.default_rng(seed), HORIZONS[work]
    contexts = rng.normal(size=(steps, FEATURES)) / math.sqrt(FEATURES)
    if work == "linucb":
        means = contexts @ THETA.T
        return contexts, means, (means + rng.normal(0, NOISE, means.shape)).tolist()
    means = np.tile(ARMS, (steps, 1)) if work == "ucb" else np.repeat(SEGMENT_MEANS, 1000, axis=0)
    return contexts, means, (1.0 * (rng.random(means.shape) < means)).tolist()


def numpy_loop(work: str, contexts: np.ndarray, rewards: list[list[float]]) -> Play:
    """Prepares one run of LinUCB or UCB1, written as a plain NumPy loop."""

    def linucb() -> list[int]:
        inverses, weights, taken = np.tile(np.eye(FEATURES), (ACTIONS, 1, 1)), 0 * THETA, []
        rows = inverses.reshape(-1, FEATURES)
        for x, paid in zip(contexts, rewards):
            leverage = rows.dot(x).reshape(ACTIONS, FEATURES)
            variance, estimate = leverage.dot(x), weights.dot(x)
            taken.append(action := (estimate + np.sqrt(variance)).argmax())
            step = leverage[action] / (1 + variance[action])
            inverses[action] -= step[:, None] * leverage[action]
            weights[action] += step * (paid[action] - estimate[action])
        return taken

    def ucb() -> list[int]:
        agent, taken = NumpyUCB(), []
        for paid in rewards:
            taken.append(action := agent.act(0, None))
            agent.learn(0, None, action, paid[action])
        return taken

    return linucb if work == "linucb" else ucb


class NumpyUCB:
    """UCB1 in plain NumPy. It runs both inside shiftbench and in `bare_loop`."""

    def __init__(self, task: object = None, rng: object = None) -> None:
        self.means, self.widths = np.zeros(ACTIONS), np.zeros(ACTIONS)
        self.pulls, self.steps = [0] * ACTIONS, 0

    def act(self, user: int, context: object) -> int:
        if self.steps < ACTIONS:
            return self.steps
        return (self.means + math.sqrt(2 * math.log(self.steps + 1)) * self.widths).argmax()

    def learn(self, user: int, context: object, action: int, reward: float) -> None:
        self.steps += 1
        pulls = self.pulls[action] = self.pulls[action] + 1
        self.means[action] += (reward - self.means[action]) / pulls
        self.widths[action] = pulls**-0.5


def bare_loop(work: str, *_: object) -> Play:
    """Prepares a run of `NumpyUCB` without any harness. Drawing the rewards is part of its time."""

    def play() -> list[int]:
        agent, draw, arms, taken = NumpyUCB(), np.random.default_rng(1).random, ARMS.tolist(), []
        for _ in range(HORIZONS[work]):
            taken.append(action := agent.act(0, None))
            agent.learn(0, None, action, float(draw() < arms[action]))
        return taken

    return play


def _pymab_policy(work: str) -> Any:
    from pymab import policies

    if work == "ucb":
        return policies.UCBPolicy(n_arms=ACTIONS)
    return policies.LinUCBPolicy(n_arms=ACTIONS, n_features=FEATURES, alpha=1.0, l2=1.0)


def pymab_stepped(work: str, contexts: np.ndarray, rewards: list[list[float]]) -> Play:
    """Prepares a run in which a Python loop calls pymab's policy at each step."""
    policy, rng = _pymab_policy(work), np.random.default_rng(1)
    rows = np.repeat(contexts[:, None], ACTIONS, axis=1)
    extras = [{"context": row} if work == "linucb" else {} for row in rows]

    def play() -> list[int]:
        taken = []
        for extra, paid in zip(extras, rewards):
            taken.append(action := policy.select_action(rng=rng, **extra))
            policy.update(action=action, reward=paid[action], **extra)
        return taken

    return play


def pymab_experiment(work: str, *_: object) -> Play:
    """Prepares a run in pymab's own Rust loop. As with us, drawing the data is part of its time."""
    import pymab

    if work == "ucb":
        environment = pymab.BanditEnvironment(ARMS, pymab.BernoulliReward())
    else:
        provider = pymab.GaussianContextProvider(ACTIONS, FEATURES, std=FEATURES**-0.5)
        environment = pymab.LinearContextualEnvironment(
            THETA, provider, pymab.GaussianReward(NOISE)
        )
    config = pymab.ExperimentConfig(horizon=HORIZONS[work], n_replicates=1, seed=1, backend="rust")
    trial = pymab.Experiment(
        environment=environment, policies={"it": _pymab_policy(work)}, config=config
    )
    return lambda: float(trial.run().regret.sum())


def smpybandits(work: str, _: np.ndarray, rewards: list[list[float]]) -> Play:
    """Prepares a run of SMPyBandits's GLR-klUCB."""
    from SMPyBandits import Policies

    steps = HORIZONS[work]
    policy = Policies.BernoulliGLR_IndexPolicy(
        3,
        policy=Policies.klUCB,
        horizon=steps,
        delta=(4 * steps) ** -0.5,
        alpha0=0.05 * math.sqrt(4 * math.log(steps) / steps),
        lazy_detect_change_only_x_steps=10,
        lazy_try_value_s_only_x_steps=10,
    )

    def play() -> list[int]:
        np.random.seed(1)  # noqa: NPY002
        policy.startGame()
        taken = []
        for paid in rewards:
            taken.append(action := policy.choice())
            policy.getReward(action, paid[action])
        return taken

    return play


PEERS = {
    "NumPy loop": ("numpy", numpy_loop),
    "bare loop": ("numpy", bare_loop),
    "pymab, stepped": ("pymab", pymab_stepped),
    "pymab, own loop": ("pymab", pymab_experiment),
    "SMPyBandits": ("SMPyBandits", smpybandits),
}


def main(peer: str, work: str) -> None:
    package, prepare = PEERS[peer]
    seconds, regrets = [], []
    while sum(seconds) < SECONDS:
        contexts, means, rewards = draws(work, len(seconds))
        with contextlib.redirect_stdout(io.StringIO()):
            play = prepare(work, contexts, rewards)
            start = time.perf_counter()
            result = play()
            seconds.append(time.perf_counter() - start)
        if not isinstance(result, float):
            result = (means.max(axis=1) - means[np.arange(len(means)), result]).sum()
        regrets.append(result)
    rate, version = HORIZONS[work] / np.mean(seconds), metadata.version(package)
    print(json.dumps({"rate": rate, "regret": np.mean(regrets), "version": version}))


if __name__ == "__main__":
    main(*sys.argv[1:])
