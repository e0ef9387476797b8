"""Compares the time and memory that the `table` environment and pandas need to read a CSV file.

python benchmarks/tables.py [ROWS ...]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

# Each read runs this script in a new process. It times the read without the imports, and
# reports the peak memory of the whole process.
READ = """
import sys, time
import pandas
{imports}
start = time.perf_counter()
{statement}
seconds = time.perf_counter() - start
peak = next(line for line in open("/proc/self/status") if "VmHWM" in line)
print(seconds, int(peak.split()[1]) / 1024)
"""
PANDAS = READ.format(imports="", statement="pandas.read_csv(sys.argv[1])")
# From pandas 3.1, read_csv takes several threads.
ONE_THREAD = READ.format(imports="", statement="pandas.read_csv(open(sys.argv[1], 'rb'))")
OURS = READ.format(
    imports="from bench_core.plan.single_component import Standalone\n"
    "table = Standalone('environment', 'table', dict(path=sys.argv[1], **eval(sys.argv[2])))",
    statement="table.data",
)


def columns(shape: str, start: int, rows: int) -> dict[str, object]:
    """Generates twelve columns of test data, which are all "numbers" or of "mixed" types."""
    rng = np.random.default_rng(start)
    found: dict[str, object] = {f"x{i}": rng.normal(size=rows).round(4) for i in range(11)}
    if shape == "mixed":
        seconds = pd.to_timedelta(7 * np.arange(start, start + rows), unit="s")
        found = dict(list(found.items())[:6]) | {
            "time": pd.Timestamp("2024-01-01") + seconds,
            "user": np.char.add("u", rng.integers(1000, size=rows).astype(str)),
            "sky": rng.choice(["fog", "rain", "sun"], rows),
            "count": rng.integers(500, size=rows),
            "price": np.where(rng.random(rows) < 0.05, np.nan, rng.random(rows).round(2)),
        }
    return found | {"label": rng.choice(["bike", "bus", "walk"], rows)}


def measured(code: str, *arguments: object, cache: str = "") -> tuple[float, float]:
    """Runs a script in a new process, and returns the seconds and megabytes that it prints."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        check=True,
        env=os.environ | {"BENCH_CACHE_DIR": cache},
    )
    seconds, megabytes = map(float, done.stdout.split())
    return seconds, megabytes


def main(*sizes: str) -> None:
    shapes = {"numbers": {}, "mixed": {"user": "user", "time": "time"}}
    for rows in map(int, sizes or ("1000000", "10000000")):
        for shape, keys in shapes.items():
            with tempfile.TemporaryDirectory() as folder:
                path, keys = Path(folder, "rows.csv"), keys | {"target": "label"}
                for start in range(0, rows, 10**6):
                    part = pd.DataFrame(columns(shape, start, min(10**6, rows - start)))
                    part.to_csv(path, index=False, mode="a", header=not start)
                tries = range(3 if rows <= 10**6 else 1)
                peer = min(measured(PANDAS, path) for _ in tries)
                serial = min(measured(ONE_THREAD, path) for _ in tries)
                first = min(measured(OURS, path, keys, cache=f"{folder}/{n}") for n in tries)
                again = measured(OURS, path, keys, cache=f"{folder}/0")
            print(
                f"{rows:,} rows, {shape}: pandas {peer[0]:.2f} s and {peer[1]:.0f} MB; table "
                f"{first[0] / peer[0]:.1f}× the time ({first[0] / serial[0]:.1f}× one thread's) "
                f"and {first[1] / peer[1]:.1f}× the memory; "
                f"again, {again[0] / peer[0]:.1f}× the time",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
