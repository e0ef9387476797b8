import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["NUMBA_BOUNDSCHECK"] = "1"  # also in classes that opt out
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--data-dir", help="A folder with the UCI files, for the tests that need them."
    )


@pytest.fixture(scope="session")
def machine_code(request):
    """Compiled code is kept between test runs. `pytest --cache-clear` starts without it."""
    return request.config.cache.mkdir("machine-code")


@pytest.fixture(autouse=True)
def isolated(tmp_path, tmp_path_factory, machine_code, monkeypatch):
    """Each test has its own folder and cache. Only compiled code is shared, to save time."""
    home = tmp_path_factory.mktemp("home")
    (home / "cache").mkdir()
    (home / "cache" / "code").symlink_to(machine_code)
    monkeypatch.setenv("BENCH_CACHE_DIR", str(home / "cache"))
    monkeypatch.setenv("BENCH_DATA_DIR", str(home / "data"))
    monkeypatch.setenv("XDG_DATA_HOME", str(home / "share"))
    monkeypatch.setenv("BENCH_OFFLINE", "1")
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def uci(request):
    given = request.config.getoption("--data-dir")
    if not given:
        pytest.skip("needs the UCI files: pass --data-dir")
    return Path(request.config.invocation_params.dir, given)


@pytest.fixture
def start():
    """Starts processes, and ends those that outlive the test."""
    started = []
    # A shell's background job ignores Ctrl-C, and its children would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)

    def launch(*arguments, **options):
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True} | options
        started.append(subprocess.Popen([sys.executable, "-m", *arguments], **options))
        return started[-1]

    yield launch
    for process in started:
        with process:
            process.kill()
