"""Compares the decisions per second of shiftbench and of other libraries, on one core.

Our time covers a whole command: starting up, drawing the environment, playing, computing the
metrics and writing the tables. Compiled code is cached beforehand, but results are never cached.
The "sweeps" comparison needs `jax`. The other libraries need virtual environments of their own:

    python -m venv a && a/bin/pip install pymab==2.0.1
    python -m venv b && b/bin/pip install SMPyBandits==0.9.7 'numpy<2' scipy==1.13.1 pandas==2.2.3
    python benchmarks/speed.py --pymab a/bin/python --smpybandits b/bin/python
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import peers

import bench_core

HERE = Path(__file__).parent
ARMS = {"use": "piecewise-bernoulli", "means": [peers.ARMS.tolist()]}
SWITCHING = {"use": "piecewise-bernoulli", "means": peers.SEGMENT_MEANS, "breaks": peers.BREAKS}
PYMAB = ["pymab, stepped", "pymab, own loop", "NumPy loop"]
# Each row has a title, a workload of peers.py, our environment, agent and repeats, and the peers.
ROWS = [
    ("LinUCB", "linucb", {"use": f"{HERE}/dense_environment.py:Dense"}, "linucb", 2000, PYMAB),
    ("UCB1", "ucb", ARMS, "ucb", 6000, PYMAB),
    ("GLR-klUCB", "glr", SWITCHING, "glr-klucb", 4000, ["SMPyBandits"]),
    ("UCB1 in plain NumPy", "ucb", ARMS, f"{HERE}/peers.py:NumpyUCB", 300, ["bare loop"]),
]
ROUNDS = 3  # each library's best round is reported

# Each row has a workload, which also names our agent, and then our environment and repeats.
SWEEPS = [("ucb", ARMS, 1500), ("linucb", {"use": f"{HERE}/dense_environment.py:Dense"}, 300)]
SETTINGS = [0.93, 0.95, 0.97, 0.99, 1.01, 1.03, 1.05, 1.07]  # exploration weights; the peers use 1
SWEEP_ROUNDS = 5  # the median round is reported


def sweep_seconds(work: str, environment: dict[str, Any], repeats: int) -> float:
    """Returns the CPU time of `bench run` and its worker, for a sweep over `SETTINGS`."""
    keys = {**environment, "horizon": peers.HORIZONS[work]}
    lines = [f"repeats = {repeats}", "[[environments]]"]
    lines += [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
    lines += ["[[agents]]", f'use = "{work}"', f"grid.exploration = {SETTINGS}"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sweep.toml").write_text("\n".join(lines), "utf-8")
        command = [sys.executable, "-m", "bench_core", "run", "sweep.toml", "--jobs", "1"]
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run(
            [*command, "--no-cache", "--no-report"], cwd=folder, capture_output=True, check=True
        )
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def sweeps() -> None:
    """Prints a table that compares our sweeps with batched JAX and NumPy.

    The programs alternate, so that a busy machine slows them all alike.
    """
    print("| work | peer | theirs | ours | ratio | less start-up |\n|---|---|--:|--:|--:|--:|")
    for work, environment, repeats in SWEEPS:
        sweep_seconds(work, environment, 1)
        decisions = len(SETTINGS) * repeats * peers.HORIZONS[work]
        found: dict[str, list[tuple[float, ...]]] = {}
        for _ in range(SWEEP_ROUNDS):
            starting, seconds = (sweep_seconds(work, environment, n) for n in (1, repeats))
            whole, marginal = decisions / seconds, decisions / (seconds - starting)
            for library, length in (("jax", seconds), ("numpy", 2)):
                command = [sys.executable, HERE / "batched.py", library, work, str(length)]
                answer = json.loads(subprocess.check_output(command))
                rate = answer["rate"]
                rounds = found.setdefault(f"{library} {answer['version']}", [])
                rounds.append((rate, whole, whole / rate, marginal / rate))
        for peer, rounds in found.items():
            cells = "{:,.0f} | {:,.0f} | {:.2f}× | {:.2f}×"
            figures = cells.format(*map(statistics.median, zip(*rounds)))
            print(f"| {work} | {peer} | {figures} |", flush=True)


def ours(suite: dict[str, Any], jobs: int) -> tuple[float, float]:
    """Runs a suite without the cache, and returns the seconds and the first agent's regret."""
    start = time.perf_counter()
    results = bench_core.run(suite, jobs=jobs, cache=False, quiet=True)
    seconds = time.perf_counter() - start
    assert not results.manifest["failures"], results.manifest["failures"]
    return seconds, results.summary["mean"][0]


def side_by_side(pythons: dict[str, str], wanted: list[str]) -> None:
    """Prints a table that compares us with other libraries. `pythons` has their interpreters."""
    print("| work | side | decisions/s | regret | ours ÷ theirs |\n|---|---|--:|--:|--:|")
    for title, work, environment, agent, repeats, rivals in ROWS:
        if wanted and title not in wanted:
            continue
        horizon = peers.HORIZONS[work]
        suite = {"environments": [{**environment, "horizon": horizon}], "agents": [agent]}
        ours(suite | {"repeats": 1}, 1)
        mine, theirs = [], {rival: [] for rival in rivals}
        for _ in range(ROUNDS):
            mine.append(ours(suite | {"repeats": repeats}, 1))
            for rival, answers in theirs.items():
                python = pythons.get(peers.PEERS[rival][0], sys.executable)
                command = [python, HERE / "peers.py", rival, work]
                done = subprocess.run(command, capture_output=True, text=True)
                answers.append(json.loads(done.stdout) if done.returncode == 0 else {"rate": 0})
        rate = horizon * repeats / min(mine)[0]
        print(f"| {title} | shiftbench | {rate:,.0f} | {mine[0][1]:.0f} | |", flush=True)
        for rival, answers in theirs.items():
            best = max(answers, key=lambda answer: answer["rate"])
            if not best["rate"]:
                print(f"| | {rival} | did not run: is it installed? | | |")
                continue
            figures = f"{best['rate']:,.0f} | {best['regret']:.0f} | {rate / best['rate']:.2f}×"
            print(f"| | {rival} ({best['version']}) | {figures} |", flush=True)


def two_workers() -> None:
    """Prints how much faster two workers are than one."""
    suite = {"environments": ["random-walk"], "agents": ["combine-softmax"], "repeats": 5000}
    ours(suite | {"repeats": 1}, 1)
    seconds = [[ours(suite, jobs)[0] for jobs in (1, 2)] for _ in range(2)]
    one, two = map(min, zip(*seconds))
    print(f"\nTwo workers are {one / two:.2f}× as fast as one ({two:.1f} s against {one:.1f} s).")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("rows", nargs="*", help='titles, "sweeps" or "workers"; by default, all')
    parser.add_argument("--pymab", default=sys.executable, metavar="PYTHON")
    parser.add_argument("--smpybandits", default=sys.executable, metavar="PYTHON")
    given, cores = parser.parse_args(), os.sched_getaffinity(0)
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", RAYON_NUM_THREADS="1")
    os.sched_setaffinity(0, {min(cores)})
    if not given.rows or "sweeps" in given.rows:
        sweeps()
    side_by_side({"pymab": given.pymab, "SMPyBandits": given.smpybandits}, given.rows)
    os.sched_setaffinity(0, cores)
    if not given.rows or "workers" in given.rows:
        two_workers()


if __name__ == "__main__":
    main()
