"""Times `bench` commands from start to end, with `import numpy` as a yardstick.

python benchmarks/commands.py DATA_DIR [SUITE ...]
"""

import os
import subprocess
import sys
import tempfile
import time

import psutil

BENCH = [sys.executable, "-m", "bench_core"]


def timed(command: list[str]) -> tuple[float, float, float]:
    """Returns a command's seconds until its first output and its end, and its largest worker's
    MB.
    """
    start, first, largest = time.perf_counter(), 0.0, 0
    with tempfile.TemporaryFile() as output:
        process = psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        while True:
            try:
                status = process.wait(0.1)
            except psutil.TimeoutExpired:
                status = None
            if not first and output.tell():
                first = time.perf_counter() - start
            if status is not None:
                assert status == 0, command
                return first, time.perf_counter() - start, largest / 2**20
            try:
                largest = max([largest, *(child.memory_info().rss for child in process.children())])
            except psutil.NoSuchProcess:
                continue


def quickest(command: list[str]) -> float:
    """Returns the shortest of seven timings of a command, in seconds."""
    seconds = []
    for _ in range(7):
        start = time.perf_counter()
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def main(data: str, *suites: str) -> None:
    peer = quickest([sys.executable, "-c", "import numpy"])
    print(f"import numpy: {peer:.2f} s")
    for word in ("--help", "list"):
        seconds = quickest([*BENCH, word])
        print(f"bench {word}: {seconds:.2f} s, {seconds / peer:.1f}× that")
    for suite in suites or ("quick", "paper", "standard"):
        with tempfile.TemporaryDirectory() as folder:
            os.environ["BENCH_CACHE_DIR"] = f"{folder}/cache"
            command = [
                *BENCH,
                "run",
                suite,
                "--strict",
                "--data-dir",
                data,
                "--out",
                f"{folder}/out",
            ]
            for state in ("from empty caches", "cached"):
                tables, end, memory = timed(command)
                line = f"bench run {suite}, {state}: tables {tables:.1f} s, all {end:.1f} s"
                if state != "cached":
                    line += f", largest worker {memory:.0f} MB"
                print(line, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
