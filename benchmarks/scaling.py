"""Time per decision and a worker's peak memory at ten times each size, as ratios to a base case.

    python benchmarks/scaling.py [AGENT ...]

Each case is a whole `bench run` on one worker, in a new process, with compiled code cached. The
time is the better of two, less that of a run of one step, which is the cost of starting. For an
agent as quick as `ucb`, raise REPEATS, or the noise in that cost swamps the rest.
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
    use, _, flag = agent.partition(" ")
    world = {"use": f"{Path(__file__).parent}/worlds.py:Dense", "binary": True, **sizes}
    agents: list[Any] = [{"use": use, **dict.fromkeys(flag.split(), True)}]
    run, start = bench_core.run, time.perf_counter()
    results = run({"environments": [world], "agents": agents}, repeats=repeats, jobs=1, cache=False)
    seconds = time.perf_counter() - start
    assert not results.manifest["failures"]
    print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024]))


def case(agent: str, sizes: dict[str, int], repeats: int) -> list[float]:
    """Seconds and megabytes."""
    command = [sys.executable, __file__, "--case", json.dumps([agent, sizes, repeats])]
    answers = (subprocess.run(command, capture_output=True, check=True).stdout for _ in range(2))
    return [min(both) for both in zip(*map(json.loads, answers))]


def main(agents: list[str]) -> None:
    print(f"| agent | base | {' | '.join([*BASE, 'runs'])} |\n|---{'|--:' * 6}|")
    for agent in agents:
        starting = case(agent, BASE | {"horizon": 1}, 1)[0]
        longer = ("horizon", "users")
        cases = [
            (BASE | {key: 10 * BASE[key]}, REPEATS // (10 if key in longer else 4)) for key in BASE
        ]
        found = []
        for sizes, repeats in [(BASE, REPEATS), *cases, (BASE, 10 * REPEATS)]:
            seconds, memory = case(agent, sizes, repeats)
            found.append(
                ((seconds - starting) / (sizes["horizon"] * sizes["users"] * repeats), memory)
            )
        (pace, size), *rest = found
        cells = " | ".join(f"{p / pace:.1f}×, {m / size:.2f}×" for p, m in rest)
        print(f"| {agent} | {pace * 1e9:,.0f} ns, {size:.0f} MB | {cells} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--case"]:
        measure(*json.loads(sys.argv[2]))
    else:
        main(sys.argv[1:] or AGENTS)
