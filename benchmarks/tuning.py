"""Tunes the agents of `suites/open.toml` for each environment, and prints their `on` lines.

It uses a seed that no suite reports, and only the first 5,000 steps of each real stream.

    python benchmarks/tuning.py [--data-dir DIR] [AGENT ...]
"""

import argparse
import itertools
import tomllib
from pathlib import Path
from typing import Any

import bench_core

SEED, REPEATS, PREFIX = 1000, 2, 5000
WINDOWS, DISCOUNTS = [3, 10, 30, 100, 300, 1000], [0.3, 0.5, 0.8, 0.9, 0.97, 0.99, 0.997, 0.999]
BONUS, SCALE = [0.001, 0.01, 0.1, 0.5, 1], [0.003, 0.01, 0.03, 0.1]
GRIDS: dict[str, dict[str, list[Any]]] = {
    "epsilon-greedy": {"epsilon": [0.01, 0.03, 0.1, 0.3]},
    "discounted-ucb": {"discount": DISCOUNTS, "exploration": [0.00001, *BONUS]},
    "sw-ucb": {"window": WINDOWS, "exploration": BONUS},
    "sw-klucb": {"window": WINDOWS},
    "discounted-thompson": {"discount": DISCOUNTS},
    "exp3s": {"exploration": [0.03, 0.1, 0.2, 0.4], "sharing": [0.0001, 0.001, 0.01]},
    "m-klucb": {
        "window": [2, 4, 10, 30, 150],
        "threshold": [0.5, 1.5, 4.5],
        "exploration": [0, 0.02],
    },
    "cusum-klucb": {
        "samples": [1, 3, 10, 150],
        "threshold": [0.5, 1.5, 7],
        "exploration": [0, 0.02],
    },
    "glr-klucb": {"stride": [1, 3, 10], "confidence": [0.01, 1], "restart": ["local", "global"]},
    "d-linucb": {"discount": [0.3, 0.6, 0.8, 0.95, 0.999], "exploration": SCALE},
    "sw-linucb": {"window": [3, 10, 30, 100, 1000, 5000], "exploration": SCALE},
    "corral": {"rate": [0.003, 0.03, 0.3, 1]},
}


def environments() -> list[dict[str, Any]]:
    suite = tomllib.loads((Path(__file__).parent.parent / "suites/paper.toml").read_text("utf-8"))
    for entry in suite["environments"]:
        entry.pop("repeats", None)
        if entry["use"].startswith("uci-"):
            entry["horizon"] = PREFIX
        if entry["use"] in ("uci-adl", "uci-localization"):
            entry["starts"] = 1
    return list(suite["environments"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("agents", nargs="*", default=list(GRIDS))
    parser.add_argument("--data-dir")
    given = parser.parse_args()
    for use in given.agents:
        grid = GRIDS[use]
        points = [{}, *(dict(zip(grid, values)) for values in itertools.product(*grid.values()))]
        agents = [{"use": use, "label": str(index), **point} for index, point in enumerate(points)]
        suite = {"seed": SEED, "repeats": REPEATS, "environments": environments(), "agents": agents}
        rows = bench_core.run(suite, data_dir=given.data_dir).summary
        rows = rows.query("metric == 'dynamic-regret' and group == 'all'")
        print(f'\n[[agents]]\nuse = "{use}"')
        for label, own in rows.groupby("environment", sort=False):
            best = points[int(own.agent[own["mean"].idxmin()])]
            values = ", ".join(f"{key} = {value!r}" for key, value in best.items())
            print(f'on."{label}" = {{ {values} }}'.replace("'", '"'), flush=True)


if __name__ == "__main__":
    main()
