"""Times `bench run FILE` on a log with 10 actions and 10 features, beside pandas.read_csv.

python benchmarks/logs.py [ROWS ...]

Each size starts with an empty cache, so the time includes compiling. The memory is the peak of the
summed proportional set sizes of the command and its workers, which needs Linux.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

ACTIONS = FEATURES = 10
CORES = 2
FLAGS = ("--action", "item", "--reward", "click", "--propensity", "propensity")


def write_log(path: Path, rows: int) -> None:
    """An action pays with its own feature. The logging policy ignores that, and favours one."""
    rng = np.random.default_rng(0)
    contexts = rng.random((rows, FEATURES)).round(4)
    chances = np.append(0.55, np.full(ACTIONS - 1, 0.05))
    items = rng.choice(ACTIONS, rows, p=chances)
    frame = pd.DataFrame(contexts, columns=[f"x{index}" for index in range(FEATURES)])
    frame["item"], frame["propensity"] = items, chances[items]
    frame["click"] = (rng.random(rows) < 0.4 * contexts[np.arange(rows), items]).astype(int)
    frame.to_csv(path, index=False)


def kilobytes_of(process: int) -> int:
    """Returns the memory of a process and its descendants. Shared pages count once."""
    total, folder = 0, Path("/proc", str(process))
    with suppress(OSError):  # it has just ended
        lines = (folder / "smaps_rollup").read_text().splitlines()
        total += sum(int(line.split()[1]) for line in lines if line.startswith("Pss:"))
        for children in folder.glob("task/*/children"):
            total += sum(kilobytes_of(int(child)) for child in children.read_text().split())
    return total


def measured(*arguments: str, folder: str) -> tuple[float, float]:
    """Runs Python with these arguments, and returns its seconds and peak megabytes."""
    start, peak = time.perf_counter(), 0
    with subprocess.Popen(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | {"BENCH_CACHE_DIR": f"{folder}/cache"},
        stdout=subprocess.DEVNULL,
    ) as process:
        while process.poll() is None:
            peak = max(peak, kilobytes_of(process.pid))
            time.sleep(0.1)
    if process.returncode:
        sys.exit(f"python {' '.join(arguments)} failed")
    return time.perf_counter() - start, peak / 1024


def main(*sizes: str) -> None:
    for rows in map(int, sizes or ("100000", "1000000")):
        with tempfile.TemporaryDirectory() as folder:
            write_log(Path(folder, "log.csv"), rows)
            peer = measured("-c", "import pandas; pandas.read_csv('log.csv')", folder=folder)
            command = ("-m", "bench_core", "run", "log.csv", *FLAGS, "--jobs", str(CORES))
            seconds, megabytes = measured(*command, folder=folder)
            advice = json.loads(Path(folder, "results/log/recommendation.json").read_text())
        print(
            f"{rows:,} rows: bench run {seconds:.0f} s and {megabytes:.0f} MB, and recommends "
            f"{advice['agent']}; pandas.read_csv {peer[0]:.1f} s and {peer[1]:.0f} MB",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
