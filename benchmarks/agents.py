"""Compares agents' time per decision with COMBINE-softmax's, on the paper's environments.

    python benchmarks/agents.py DATA_DIR [AGENT ...]

Each time is the faster of two whole runs on one worker, minus the time that starting up takes.
"""

import sys
import time
import tomllib
from pathlib import Path
from typing import Any

import bench_core

PEER = "combine-softmax"
REPEATS = {"random-walk": 15, "uci-adl": 25, "uci-localization": 25, "uci-air-quality": 2}


def seconds(environment: dict[str, Any], agent: str, repeats: int, data: str) -> float:
    """Returns the wall-clock time of the faster of two runs of an agent on an environment."""
    suite, times = {"environments": [environment], "agents": [agent]}, []
    for _ in range(2):
        start = time.perf_counter()
        results = bench_core.run(
            suite, repeats=repeats, jobs=1, cache=False, data_dir=data, quiet=True
        )
        times.append(time.perf_counter() - start)
        assert not results.manifest["failures"] and not results.manifest["skips"]
    return min(times)


def main(data: str, *agents: str) -> None:
    paper = tomllib.loads((Path(__file__).parent.parent / "suites/paper.toml").read_text("utf-8"))
    for entry in paper["environments"]:
        times = {
            agent: seconds(entry, agent, REPEATS[entry["use"]], data)
            - seconds(entry | {"horizon": 1}, agent, 1, data)
            for agent in (PEER, *(agents or ["belief"]))
        }
        ratios = (
            f"{agent} {own / times[PEER]:.1f}×" for agent, own in times.items() if agent != PEER
        )
        print(f"{entry['label']}: {', '.join(ratios)}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
