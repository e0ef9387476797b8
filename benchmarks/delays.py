"""The time for a decision of `ucb` under a delay, as a ratio to its time without one.

python benchmarks/delays.py
"""

import resource
import statistics

import peers

import bench_core

DELAYS = [0, 100, 1000, 10_000]
HORIZON, REPEATS, ROUNDS = 1_000_000, 20, 3


def seconds(delay: int, repeats: int) -> tuple[float, float]:
    """For one decision: the loop alone, and all of the worker's CPU time."""
    environment = {"use": "piecewise-bernoulli", "means": [peers.ARMS.tolist()], "delay": delay}
    suite = {"environments": [environment | {"horizon": HORIZON}], "agents": ["ucb"]}
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    results = bench_core.run(suite, repeats=repeats, jobs=1, cache=False, quiet=True)
    spent = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return results.timing.seconds_per_decision[0], spent / (HORIZON * repeats)


def main() -> None:
    for delay in DELAYS[:2]:
        seconds(delay, 1)  # compiles both forms of the loop
    rounds = [[seconds(delay, REPEATS) for delay in DELAYS] for _ in range(ROUNDS)]
    print("| delay | the loop | the whole run |\n|--:|--:|--:|")
    for index, delay in enumerate(DELAYS):
        loop, whole = (
            statistics.median(each[index][part] / each[0][part] for each in rounds)
            for part in (0, 1)
        )
        print(f"| {delay:,} | {loop:.2f}× | {whole:.2f}× |")


if __name__ == "__main__":
    main()
