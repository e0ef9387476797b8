"""Compares `bench run paper` in this and another version of shiftbench, from empty caches.

    python benchmarks/released.py DATA_DIR PYTHON_WITH_THE_OTHER_VERSION

It prints the ratio of their CPU times, and how many of their results are the same.
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd


def paper(python: str, data: Path) -> tuple[float, pd.Series]:
    """Runs the suite, and returns its CPU seconds, including the workers', and each run's
    values.
    """
    with tempfile.TemporaryDirectory() as folder:
        command = [python, "-m", "bench_core", "run", "paper", "--strict", "--data-dir", str(data)]
        variables = os.environ | {"BENCH_CACHE_DIR": f"{folder}/cache", "PYTHONPATH": ""}
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run(command, cwd=folder, env=variables, capture_output=True, check=True)
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        runs = pd.read_csv(Path(folder, "results/paper/runs.csv"), dtype=str, keep_default_na=False)
        keys = [name for name in runs.columns if name != "value"]
        return seconds, pd.to_numeric(runs.set_index(keys)["value"]).dropna()


def main(data: str, other: str) -> None:
    (ours, figures), (theirs, old) = (
        paper(p, Path(data).resolve()) for p in (sys.executable, other)
    )
    print(f"{ours:.0f} s against {theirs:.0f} s: {ours / theirs:.2f}×.", end=" ")
    same = (figures.reindex(old.index) - old).abs() <= 1e-9 * old.abs()
    print(f"{same.sum():,} of its {len(old):,} figures are the same.")


if __name__ == "__main__":
    main(*sys.argv[1:])
