"""Compares the CPU time of compiling one agent in this and another version of shiftbench.

python benchmarks/compiling.py FILE:CLASS PYTHON_WITH_THE_OTHER_VERSION
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

SUITE = """repeats = 1
agents = ["{}"]
environments = [{{ use = "markov", users = 1, horizon = 10 }}]
"""


def seconds(python: str, agent: str) -> float:
    """Returns the CPU time of a tiny run from empty caches, minus its time once it is compiled."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "suite.toml").write_text(SUITE.format(agent), encoding="utf-8")
        command = [python, "-m", "bench_core", "run", "suite.toml", "--no-cache", "--no-report"]
        variables = os.environ | {"BENCH_CACHE_DIR": f"{folder}/cache", "PYTHONPATH": ""}
        times = [sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])]
        for _ in range(2):
            subprocess.run(command, cwd=folder, env=variables, capture_output=True, check=True)
            times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]))
        return (times[1] - times[0]) - (times[2] - times[1])


def main(agent: str, other: str) -> None:
    file, _, name = agent.rpartition(":")
    ours, theirs = (
        seconds(p, f"{Path(file).resolve().as_posix()}:{name}") for p in (sys.executable, other)
    )
    print(f"{ours:.1f} s against {theirs:.1f} s: {ours / theirs:.2f}×.")


if __name__ == "__main__":
    main(*sys.argv[1:])
