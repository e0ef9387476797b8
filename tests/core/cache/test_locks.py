"""A locked cache costs one wait and one warning."""

import fcntl
import os
import sqlite3
import threading
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock

from bench_core.cache.store import ResultCache, cache_file
from bench_core.compiler import compile_mutex
from support import LADDER, Heard, bench, counts, python, regrets, suite, write

ENTRY = ({"value/x": np.zeros(1)}, {})


@pytest.mark.parametrize("suffix", ["", "-shm"])
def test_commands_go_on_without_a_file_that_stays_locked(suffix):
    bench("run", suite("uniform", "ucb"), "--jobs", 1)
    before = regrets()
    with Path(f"{cache_file()}{suffix}").open("a+b") as file:
        fcntl.lockf(file, fcntl.LOCK_EX)
        done = python("-m", "bench_core", "run", "suite.toml", "--no-report", "--jobs", 1)
        cleared = python("-m", "bench_core", "cache", "clear")
    assert (done.returncode, done.stderr.count("warning"), regrets()) == (0, 1, before)
    assert "stays locked" in done.stderr
    assert (cleared.stderr.count("stays locked"), "cleared" in cleared.stdout) == (1, False)
    bench("run", "suite.toml")
    assert counts() == (0, 6)


def test_a_lock_in_mid_run_is_waited_for_once_and_storing_resumes_after_it():
    heard = Heard()
    with closing(ResultCache(heard)) as cache, closing(sqlite3.connect(cache_file())) as other:
        cache.write([(b"a", ENTRY)])
        other.execute("BEGIN IMMEDIATE")
        for _ in range(200):  # with a wait for each, this would not end
            cache.write([(b"b", ENTRY)])
        with closing(ResultCache(heard)) as reopened:
            assert reopened.was_locked
            assert list(reopened.read([b"a", b"b"])) == [b"a"]
        other.rollback()
        cache.write([(b"c", ENTRY)])
        assert cache.count() == 2
    assert ["stays locked" in text for text in heard.texts] == [True]


def test_locked_machine_code_is_compiled_anyway():
    text = """
        from bench_core import Agent, compiled
        @compiled
        class Mine(Agent):
            def act(self, user, context): return 3
        """
    code = Path(os.environ["BENCH_CACHE_DIR"], "code")
    write("mine.py", text)
    suite("mine.py:Mine", environments=LADDER)
    code.unlink()
    code.mkdir()
    bench("run", "suite.toml", "--jobs", 1, "--no-cache")
    with ExitStack() as locks:
        for file in list(code.iterdir()):
            file.unlink()
            locks.enter_context(FileLock(f"{file}.lock"))
        done = bench("run", "suite.toml", "--jobs", 1)
    assert (done.exit_code, done.stderr.count("stays locked")) == (0, 1)
    assert regrets()["mine.py:Mine"] == pytest.approx(3)


def test_a_process_that_is_still_compiling_is_waited_for(tmp_path, monkeypatch):
    monkeypatch.setattr(compile_mutex, "_BEAT_SECONDS", 0.01)
    monkeypatch.setattr(compile_mutex, "_PATIENCE_SECONDS", 1)
    entered = threading.Event()

    def follow():
        with compile_mutex.compiling_alone(tmp_path / "f"):
            entered.set()

    with compile_mutex.compiling_alone(tmp_path / "f"):
        (thread := threading.Thread(target=follow)).start()
        assert not entered.wait(2.5)
    thread.join()
    assert entered.is_set()
    assert not compile_mutex.met_stale_lock.is_set()
