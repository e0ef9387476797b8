"""Measures how time per decision and peak memory grow when one size of a problem grows tenfold.

    python benchmarks/scaling.py [AGENT ...]

Each case is a whole run on one worker, in a new process, with the compiled code already cached. Its
time is the faster of two runs, minus the start-up time, which is measured by a run of one step. For
an agent as fast as `ucb`, raise REPEATS, or the noise in the start-up time will dominate.
"""

import json
import resource
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import bench_core

BASE = {"horizon": 50_000, "users": 2, "actions": 10, "features": 10}
REPEATS = 20
AGENTS = ["linucb", "combine-ucb common", "combine-softmax common"]


def measure(agent: str, sizes: dict[str, int], repeats: int) -> None:
    """Runs one case in this process, and prints its seconds and its worker's peak MB as JSON."""
    use, _, flag = agent.partition(" ")
    environment = {
        "use": f"{Path(__file__).parent}/dense_environment.py:Dense",
        "binary": True,
        **sizes,
    }
    agents: list[Any] = [{"use": use, **dict.fromkeys(flag.split(), True)}]
    run, start = bench_core.run, time.perf_counter()
    results = run(
        {"environments": [environment], "agents": agents}, repeats=repeats, jobs=1, cache=False
    )
    seconds = time.perf_counter() - start
    assert not results.manifest["failures"]
    print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024]))


def case(agent: str, sizes: dict[str, int], repeats: int) -> list[float]:
    """Runs one case twice in new processes, and returns the lowest seconds and megabytes."""
    command = [sys.executable, __file__, "--case", json.dumps([agent, sizes, repeats])]
    answers = (subprocess.run(command, capture_output=True, check=True).stdout for _ in range(2))
    return [min(both) for both in zip(*map(json.loads, answers))]


def main(agents: list[str]) -> None:
    print(f"| agent | base | {' | '.join([*BASE, 'runs'])} |\n|---{'|--:' * 6}|")
    for agent in agents:
        startup = case(agent, BASE | {"horizon": 1}, 1)[0]
        longer = ("horizon", "users")
        cases = [
            (BASE | {key: 10 * BASE[key]}, REPEATS // (10 if key in longer else 4)) for key in BASE
        ]
        found = []
        for sizes, repeats in [(BASE, REPEATS), *cases, (BASE, 10 * REPEATS)]:
            seconds, memory = case(agent, sizes, repeats)
            found.append(
                ((seconds - startup) / (sizes["horizon"] * sizes["users"] * repeats), memory)
            )
        (base_time, base_memory), *rest = found
        cells = " | ".join(f"{p / base_time:.1f}×, {m / base_memory:.2f}×" for p, m in rest)
        print(
            f"| {agent} | {base_time * 1e9:,.0f} ns, {base_memory:.0f} MB | {cells} |", flush=True
        )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--case"]:
        measure(*json.loads(sys.argv[2]))
    else:
        main(sys.argv[1:] or AGENTS)
