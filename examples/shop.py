"""From a log to a recommendation, to a running policy, and to that policy's own log.

    python examples/shop.py

A simulated shop shows each visitor one of three offers. Each segment of visitors likes one offer,
and a purchase is reported some visits later. All files go to the current folder.
"""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import bench_core

OFFERS, SEGMENTS = ["bundle", "discount", "gift"], ["family", "student", "traveller"]
AGENTS = ["linucb", "thompson"]  # without this list, every agent that fits is tried
LOG = Path("shop-decisions.jsonl")
VISITS, DELAY = 6000, 20


def buys(segment: str, offer: str, rng: np.random.Generator) -> bool:
    return bool(rng.random() < (0.5 if SEGMENTS.index(segment) == OFFERS.index(offer) else 0.1))


def old_log(rng: np.random.Generator) -> pd.DataFrame:
    """What the shop has collected so far, by showing offers at random."""
    log = pd.DataFrame(
        {"segment": rng.choice(SEGMENTS, VISITS), "offer": rng.choice(OFFERS, VISITS)}
    )
    log["bought"] = [int(buys(*visit, rng)) for visit in zip(log.segment, log.offer)]
    return log


def serve(visits: int, seed: int) -> None:
    """Only purchases are reported. The policy closes all other decisions with a reward of 0."""
    rng, purchases = np.random.default_rng(seed), {}
    with bench_core.Policy.open(LOG) as policy:
        for visit in range(visits):
            segment = str(rng.choice(SEGMENTS))
            choice = policy.choose({"segment": segment})
            if buys(segment, choice.action, rng):
                purchases[visit + DELAY] = choice.id
            if visit in purchases:
                policy.reward(purchases.pop(visit), 1)


def main() -> None:
    keys = {"action": "offer", "reward": "bought", "propensity": 1 / 3}
    results = bench_core.recommend(old_log(np.random.default_rng(0)), only_agents=AGENTS, **keys)
    print("From the old log:", results.recommendation["reason"])
    results.policy(log=LOG, explore=0.3, wait=2 * DELAY, default_reward=0).close()

    server = subprocess.Popen([sys.executable, __file__, "serve"])
    while server.poll() is None and LOG.stat().st_size < 500_000:
        time.sleep(0.01)
    server.kill()
    server.wait()
    serve(VISITS, seed=2)  # it goes on from the last call that had returned

    print(bench_core.recommend(LOG, only_agents=AGENTS))


if __name__ == "__main__":
    if sys.argv[1:] == ["serve"]:
        serve(10**6, seed=1)
    else:
        main()
