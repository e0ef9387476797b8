"""A policy's own log can be evaluated."""

import numpy as np
import pytest

import bench_core
from bench_core import Agent, Policy
from support import ROOT, python, rng


def test_the_shop_goes_from_a_log_to_a_policy_and_back():
    done = python(ROOT / "examples/shop.py")
    assert done.returncode == 0, done.stderr
    assert "linucb" in done.stdout.splitlines()[0]
    summary = bench_core.recommend("shop-decisions.jsonl", only_agents="linucb").summary
    found = summary.query("metric == 'estimated-reward'").set_index("agent")["mean"]
    # It plays the liked offer with chance 0.8, for 0.8 × 0.5 + 0.2 × 0.1.
    assert found["logging-policy"] == pytest.approx(0.42, abs=0.025)


class First(Agent):
    def act(self, user, context, available):
        return 0


def test_the_estimate_from_a_learners_log_is_unbiased_for_a_fixed_policy():
    """Action 0 pays 0.9 in one context and 0.1 in the other, so always playing it earns 0.5.
    The logger learns to play it mostly where it pays, so its logged rewards average over 0.7."""
    draws, environments = rng(), []
    for number in range(12):
        path = f"log-{number}.jsonl"
        keys = {"explore": 0.4, "wait": 9, "default_reward": 0, "seed": number}
        with Policy("linucb", actions=2, features=2, log=path, **keys) as policy:
            paid = []
            for side in draws.integers(2, size=2000):
                choice = policy.choose(np.eye(2)[side])
                paid.append(draws.random() < [[0.9, 0.5], [0.1, 0.5]][side][choice.action])
                if choice.id >= 5 and paid[choice.id - 5]:
                    policy.reward(choice.id - 5, 1)
        environments.append({"use": "table", "path": path, "label": path})
    suite = {"environments": environments, "agents": [First], "repeats": 1}
    found = bench_core.run(suite, quiet=True).summary
    found = found.query("metric == 'estimated-reward' and agent == 'First'")
    assert found["mean"].mean() == pytest.approx(0.5, abs=0.015)
    assert ((found.ci_low < 0.5) & (found.ci_high > 0.5)).sum() >= 10
