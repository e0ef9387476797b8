"""Standard output carries only the tables, and a closed pipe stops no command."""

import os
import subprocess
import sys

import pytest

from support import python, regrets, suite, write

WORLD = '[[environments]]\nuse = "piecewise-bernoulli"\nhorizon = 10\nmeans = [[0.25, 0.75]]'
LOUD = """
    import atexit, ctypes, io, os, subprocess, sys
    from bench_core import Agent

    sys.stdout = io.TextIOWrapper(sys.stdout.buffer, line_buffering=True)
    print("noise of Python")
    os.write(1, b"noise of a descriptor\\n")
    ctypes.CDLL(None).puts(b"noise of C")
    subprocess.run(["echo", "noise of a child"], check=True)
    atexit.register(print, "noise at the end")

    class Loud(Agent):
        def act(self, user, context): return 0
    """
RUN = ("run", "suite.toml", "--no-report", "--jobs", "1")


@pytest.fixture
def loud():
    write("loud.py", LOUD)
    suite("loud.py:Loud", head="repeats = 1", environments=WORLD)


def unread(*arguments):
    """The exit status, when both streams are a pipe whose reader has left."""
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as pipe:
        command = [sys.executable, *arguments]
        return subprocess.run(command, stdout=pipe, stderr=pipe, timeout=300).returncode


@pytest.mark.parametrize("arguments", [RUN, ("show", "loud.py:Loud")])
def test_what_users_code_prints_goes_to_standard_error(loud, arguments):
    done = python("-m", "bench_core", *arguments)
    assert (done.returncode, "Loud" in done.stdout, "noise" in done.stdout) == (0, True, False)
    for kind in ("of Python", "of a descriptor", "of C", "of a child", "at the end"):
        assert f"noise {kind}" in done.stderr


def test_a_run_that_nobody_reads_writes_its_results(loud):
    assert unread("-m", "bench_core", *RUN) == 0
    assert regrets() == {"loud.py:Loud": 5}


@pytest.mark.parametrize(("word", "status"), [("--help", 0), ("list", 0), ("lost", 2)])
def test_a_closed_pipe_changes_no_exit_status(word, status):
    assert unread("-m", "bench_core", word) == status


def test_a_process_that_diverts_its_prints_outlives_its_reader():
    code = """
        import os, sys
        from bench_core.stdio import divert_prints
        divert_prints()
        for _ in range(100):
            print("x" * 9999)
            os.write(1, b"x" * 9999)
            os.write(sys.stderr.fileno(), b"x" * 9999)
        """
    write("talk.py", code)
    assert unread("talk.py") == 0


def test_closed_descriptors_and_a_full_disk_are_no_crash():
    assert (
        python("-m", "bench_core", "list", preexec_fn=lambda: os.closerange(0, 3)).returncode == 0
    )
    if sys.platform == "linux":
        full = python(
            "-m", "bench_core", "list", preexec_fn=lambda: os.dup2(os.open("/dev/full", 1), 1)
        )
        assert full.returncode == 1
        assert full.stderr.startswith("error: cannot write to standard output: No space")
        assert full.stderr.count("\n") == 1


def test_a_breakpoint_answers(loud):
    write("loud.py", LOUD.replace("return 0", "return breakpoint() or 0"))
    done = python("-m", "bench_core", *RUN, "--debug", input="p 6 * 7 + user\n" + "c\n" * 10)
    assert (done.returncode, "(Pdb) 42" in done.stderr, regrets()) == (0, True, {"loud.py:Loud": 5})
