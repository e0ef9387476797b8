"""The package as users get it: outside the checkout, from a wheel and from a git URL."""

import shutil
import subprocess
import sysconfig
import venv
from pathlib import Path

import pytest

from support import ROOT, counts, python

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

    # The libraries are borrowed by a path file, which leaves the checkout's own behind.
    venv.create("env")
    (site,) = Path("env/lib").glob("*/site-packages")
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    install = ["env/bin/python", *PIP, "install", "--ignore-installed", *LOCAL, package]
    subprocess.run(install, check=True)
    shutil.rmtree(source)
    assert (site / "bench_core" / "py.typed").exists()

    Path("elsewhere").mkdir()
    command = [tmp_path / "env/bin/bench", "run", "paper", "--repeats", "1"]
    done = subprocess.run(command, cwd="elsewhere", capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert counts("elsewhere/results/paper") == (66, 0)
