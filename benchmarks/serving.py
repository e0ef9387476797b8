"""One decision and its reward through `Policy`, beside other libraries' Python APIs.

    pip install vowpalwabbit river mabwiser
    python benchmarks/serving.py

All sides play the same linear problem, with 10 actions and 10 features. Each gets its contexts in
its own form, prepared before its clock starts. The sides take turns, and each one's best counts.
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import peers

from bench_core import Policy

ROUNDS, SECONDS, LONG_LOG = 3, 1.5, 1_000_000
CONTEXTS, _, REWARDS = peers.draws("linucb", 0)

Step = Callable[[int], None]  # makes one decision on a row, and learns its reward


def new_policy(log: Path | None = None) -> Policy:
    return Policy("linucb", actions=peers.ACTIONS, features=peers.FEATURES, rewards="real", log=log)


def ours(policy: Policy) -> Step:
    contexts = list(CONTEXTS)

    def step(row: int) -> None:
        choice = policy.choose(contexts[row])
        policy.reward(choice.id, REWARDS[row][choice.action])

    return step


def vowpal_wabbit() -> Step:
    from vowpalwabbit import Workspace

    model = Workspace(f"--cb_explore {peers.ACTIONS} --epsilon 0.05 --quiet")
    lines = ["| " + " ".join(f"{i}:{x:.6f}" for i, x in enumerate(row)) for row in CONTEXTS]
    draws = np.random.default_rng(0).random(len(lines)).tolist()

    def step(row: int) -> None:
        left = draws[row]
        for action, chance in enumerate(model.predict(lines[row])):  # noqa: B007
            if (left := left - chance) < 0:
                break
        model.learn(f"{action + 1}:{-REWARDS[row][action]:.6f}:{chance:.6f} {lines[row]}")

    return step


def river() -> Step:
    from river import bandit

    model, arms = bandit.LinUCBDisjoint(seed=0), list(range(peers.ACTIONS))
    contexts = [dict(enumerate(row)) for row in CONTEXTS.tolist()]

    def step(row: int) -> None:
        action = model.pull(arms, context=contexts[row])
        model.update(action, contexts[row], REWARDS[row][action])

    return step


def mabwiser() -> Step:
    from mabwiser.mab import MAB, LearningPolicy

    arms = list(range(peers.ACTIONS))
    model = MAB(arms, LearningPolicy.LinUCB(alpha=1.0))
    model.fit(arms, [REWARDS[arm][arm] for arm in arms], CONTEXTS[: len(arms)])

    def step(row: int) -> None:
        context = CONTEXTS[row : row + 1]
        action = model.predict(context)
        model.partial_fit([action], [REWARDS[row][action]], context)

    return step


def microseconds(step: Step) -> float:
    start, count = time.perf_counter(), 0
    while time.perf_counter() - start < SECONDS:
        for row in range(count, count := count + 100):
            step(row % len(CONTEXTS))
    return (time.perf_counter() - start) / count * 1e6


def main(folder: Path) -> None:
    sides = {"Policy": ours(new_policy()), "Policy, with its log": ours(new_policy(folder / "a"))}
    sides |= {"Vowpal Wabbit": vowpal_wabbit(), "river": river(), "mabwiser": mabwiser()}
    rounds = [{name: microseconds(step) for name, step in sides.items()} for _ in range(ROUNDS)]
    best = {name: min(each[name] for each in rounds) for name in sides}
    print("| side | µs | ÷ Policy |\n|---|--:|--:|")
    for name, spent in best.items():
        print(f"| {name} | {spent:,.1f} | {spent / best['Policy']:.1f}× |", flush=True)

    with new_policy(folder / "b") as policy:
        step = ours(policy)
        for row in range(LONG_LOG):
            step(row % len(CONTEXTS))
    start = time.perf_counter()
    Policy.open(folder / "b").close()
    size = (folder / "b").stat().st_size / 1e6
    print(f"\n{LONG_LOG:,} decisions ({size:.0f} MB) open in {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
