import os
import resource
import signal
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import pytest

from bench_core.cache.store import ResultCache, cache_file
from bench_core.cache.trimming import trim
from support import WALK, Heard, bench, counts, python, regrets, suite, until, write

SLOW = """
import time
from bench_core import Agent

class Slow(Agent):
    def __init__(self, task, rng):
        super().__init__(task, rng)
        time.sleep(0.1)

    def act(self, user, context):
        return self.rng.integers(self.task.actions)
"""


def stored():
    with closing(ResultCache(Heard())) as cache:
        return cache.count() if cache_file().exists() else 0


def test_only_what_decides_a_run_makes_it_run_again():
    def rerun(*agents, **options):
        assert bench("run", suite(*agents, **options), "--jobs", 1).exit_code == 0
        return counts()

    assert rerun("ucb", "linucb") == (6, 0)
    before = regrets()
    renamed = WALK.replace('"Walk"', '"Stroll"')
    assert rerun('linucb;label = "L"', "ucb;exploration = 1", environments=renamed) == (0, 6)
    assert regrets() == {"L": before["linucb"], "ucb(exploration=1)": before["ucb"]}
    assert rerun("ucb", "linucb", head="repeats = 5") == (4, 6)
    assert rerun("ucb;exploration = 0.5", "linucb") == (3, 3)
    assert rerun("ucb", head="repeats = 3\nseed = 1") == (3, 0)
    assert rerun("ucb", environments=WALK + "corruption = 0.5") == (3, 0)


def test_editing_an_environment_or_a_metric_reruns_and_a_comment_does_not():
    def rerun(mean, factor, comment=""):
        write(
            "parts.py",
            f"""
            import numpy as np  {comment}
            from bench_core import Block, Environment, Metric, Task

            class Still(Environment):
                task = Task(actions=2, horizon=1, rewards="real")
                def blocks(self, size):
                    yield Block(users=[0], contexts=[[]], means=[[0, {mean}]], rewards=[[0, 0]])

            class Fixed(Metric):
                def update(self, block, actions): pass
                def values(self): return [{factor}]
            """,
        )
        head = 'repeats = 1\nmetrics = ["parts.py:Fixed"]'
        environments = '[[environments]]\nuse = "parts.py:Still"'
        assert bench("run", suite("ucb", head=head, environments=environments)).exit_code == 0
        return counts()[0]

    assert [rerun(1, 1), rerun(1, 1, "# a remark"), rerun(2, 1), rerun(2, 2)] == [1, 0, 1, 1]


def test_figures_depend_neither_on_jobs_nor_on_company():
    write(
        "sloppy.py",
        """
        import numpy as np
        from bench_core import Agent
        class Sloppy(Agent):
            def act(self, user, context): return np.random.randint(5)
        """,
    )
    world = WALK + "grid.corruption = [0, 0.5]"
    suite("lints", "combine-softmax", "sloppy.py:Sloppy", environments=world)
    for jobs in (1, 2):
        bench("run", "suite.toml", "--no-cache", "--jobs", jobs, "--out", jobs)
    assert Path("1/runs.csv").read_bytes() == Path("2/runs.csv").read_bytes()
    bench("run", suite("sloppy.py:Sloppy", "lints", environments=world), "--no-cache")
    assert regrets().items() < regrets("1").items()
    assert stored() == 0


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_command_resumes_and_leaves_no_worker(start, how):
    write("slow.py", SLOW)
    process = start("bench_core", "run", suite("slow.py:Slow", head="repeats = 40"), "--jobs", "2")
    until(lambda: stored() >= 3)
    workers = psutil.Process(process.pid).children()
    process.send_signal(how)
    errors = process.communicate()[1]
    assert len(workers) == 2
    until(lambda: not any(w.is_running() and w.status() != "zombie" for w in workers), 10)
    assert "Traceback" not in errors
    assert how == signal.SIGKILL or (process.returncode == 130 and "resumes" in errors)

    bench("run", "suite.toml")
    assert min(counts()) >= 3
    bench("run", "suite.toml", "--no-cache", "--out", "unbroken")
    assert Path("results/suite/runs.csv").read_bytes() == Path("unbroken/runs.csv").read_bytes()


def test_two_commands_share_the_cache(start):
    write("slow.py", SLOW)
    suite("slow.py:Slow", "ucb", head="repeats = 20")
    both = [start("bench_core", "run", "suite.toml", "--jobs", "1", "--out", out) for out in "ab"]
    for process in both:
        assert "warning" not in process.communicate()[1]
        assert process.returncode == 0
    assert Path("a/runs.csv").read_bytes() == Path("b/runs.csv").read_bytes()
    assert stored() == 40


@pytest.mark.parametrize("damage", ["file", "row"])
def test_a_damaged_cache_is_reported_and_gives_no_wrong_figure(damage):
    bench("run", suite("ucb"))
    before = regrets()
    if damage == "file":
        cache_file().write_bytes(b"\xff" * 200 + cache_file().read_bytes()[200:])
    else:
        with closing(sqlite3.connect(cache_file())) as connection, connection:
            key, content = connection.execute("SELECT * FROM runs").fetchone()
            connection.execute("UPDATE runs SET outcome=? WHERE key=?", (content[:-1] + b"!", key))
    done = bench("run", "suite.toml")
    assert (done.exit_code, regrets()) == (0, before)
    assert done.stderr.count("damaged") == 1
    assert "warning" not in bench("run", "suite.toml").stderr
    assert counts() == (0, 3)


def test_a_full_disk_is_reported_and_earlier_results_stay_whole():
    bench("run", suite("ucb"))
    files = [path for path in Path("results/suite").rglob("*") if path.is_file()]
    before = {path: path.read_bytes() for path in files}

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))

    done = python("-m", "bench_core", "run", "suite.toml", "--repeats", 9, preexec_fn=fill_disk)
    assert done.returncode == 1
    assert "error: cannot write to results/suite" in done.stderr
    assert "warning: the cache" in done.stderr
    assert "Traceback" not in done.stderr
    assert {p: p.read_bytes() for p in Path("results/suite").rglob("*") if p.is_file()} == before
    assert stored() == 3


def test_the_cache_command_shows_and_clears_only_its_own():
    folder = Path(os.environ["BENCH_CACHE_DIR"])
    (folder / "code").unlink()
    write(folder / "code" / "thesis.py", "precious")
    with closing(ResultCache(Heard())) as cache:
        cache.write([(bytes([key]), ({"value/x": np.zeros(1)}, {})) for key in range(7)])
    write(folder / "code" / ("a" * 40), "machine code")
    assert "7 finished runs" in bench("cache").stdout
    assert "0 finished runs" in bench("cache", "clear").stdout
    assert [path.name for path in (folder / "code").iterdir()] == ["thesis.py"]


def test_past_its_limit_the_cache_drops_what_has_gone_unused_for_longest(monkeypatch):
    code = Path(os.environ["BENCH_CACHE_DIR"], "code")
    code.unlink()
    write(stale := code / ("a" * 40), "x" * 100_000)
    os.utime(stale, (0, 0))
    keys = [bytes([key]) for key in range(20)]
    with closing(ResultCache(Heard())) as cache:
        for key in keys:
            cache.write([(key, ({"value/x": np.zeros(12_500)}, {}))])
        cache.read(keys[:2])
    monkeypatch.setenv("BENCH_CACHE_GB", "0.001")
    with closing(ResultCache(Heard())) as cache:
        trim(cache)
        assert sorted(cache.read(keys)) == keys[:2] + keys[-5:]
    assert not stale.exists()
    assert cache_file().stat().st_size < 1_000_000
    monkeypatch.setenv("BENCH_CACHE_GB", "0.0001")
    assert bench("run", suite("uniform")).exit_code == 0
    assert sum(file.stat().st_size for file in code.parent.rglob("*") if file.is_file()) < 100_000
