"""The package as users get it: outside the checkout, from a wheel and from a git URL."""

import re
import shutil
import subprocess
import sysconfig
import venv
from pathlib import Path

import pytest

from support import ROOT, bench, counts, python

SHIPPED = [
    "bench_core",
    "plugins",
    "suites",
    "pyproject.toml",
    "README.md",
    "LICENSE",
    ".gitignore",
]
PIP = ("-m", "pip", "-q", "--disable-pip-version-check")
LOCAL = ("--no-deps", "--no-build-isolation", "--no-index")


def install(package, checkout):
    """Into a new environment, `env`, which borrows this one's libraries."""
    venv.create("env")
    (site,) = Path("env/lib").glob("*/site-packages")
    libraries = sysconfig.get_path("purelib")
    # A bare path does not follow the path files there, one of which points at the checkout.
    line = f"import site; site.addsitedir({libraries!r})" if checkout else libraries
    (site / "libraries.pth").write_text(line)
    command = ["env/bin/python", *PIP, "install", "--ignore-installed", *LOCAL, package]
    subprocess.run(command, check=True)
    return site


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_bench_run_paper_works_from_any_folder(route, tmp_path):
    source = tmp_path / "source"
    source.mkdir()
    for name in SHIPPED:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    if route == "git":
        who = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
        for command in (["init"], ["add", "."], [*who, "commit", "-m", "Test"]):
            subprocess.run(["git", *command], cwd=source, check=True, capture_output=True)
        package = f"git+{source.as_uri()}"
    else:
        python(*PIP, "wheel", *LOCAL, source, check=True)
        (package,) = Path().glob("*.whl")

    site = install(package, checkout=False)
    shutil.rmtree(source)
    assert (site / "bench_core" / "py.typed").exists()

    Path("elsewhere").mkdir()
    command = [tmp_path / "env/bin/bench", "run", "paper", "--repeats", "1"]
    done = subprocess.run(command, cwd="elsewhere", capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert counts("elsewhere/results/paper") == (66, 0)
    subprocess.run([tmp_path / "env/bin/bench", "new", "from-a-wheel"], check=True)


def test_a_new_package_installs_passes_its_tests_and_is_ranked(tmp_path):
    assert bench("new", "My_Agent").exit_code == 0
    install("./My_Agent", checkout=True)

    def there(*arguments):
        command = [tmp_path / "env/bin/python", "-m", *arguments]
        done = subprocess.run(command, cwd="My_Agent", capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    assert re.search(r"\bmy_agent\b.*\n(.+\n)+my-agent ", there("bench_core", "list"))
    assert "8 passed" in there("pytest", "-p", "no:hypothesispytest")
    table = there("bench_core", "run", "suite.toml", "--repeats", "2")
    assert re.search(r"my-agent\(patience=2\) +\d+ ", table.partition("Overall ranking")[2])


@pytest.mark.parametrize("name", ["ucb", "json", "class", "9lives", "two words", "taken"])
def test_a_name_that_would_not_work_is_refused(name):
    Path("taken").write_text("mine")
    assert bench("new", name).exit_code == 2
    assert [path.name for path in Path().iterdir()] == ["taken"]
