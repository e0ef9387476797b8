"""No command replaces or deletes a file that it did not write."""

import errno
import shutil
from pathlib import Path

import pytest

import bench_core
from bench_core import runner
from bench_core.report.figures import image_files
from bench_core.report.writing import atomic_swap, locked_folder
from bench_core.report.writing.ownership import LEDGER, Ownership
from support import LADDER, ROOT, bench, regrets, suite, write

PLAIN = """
from bench_core import Agent

class Plain(Agent):
    def __init__(self, task, rng, *, notes: str = ""):
        pass

    def act(self, user, context):
        return 1
"""
FILES = ["runs.csv", "summary.csv", "leaderboard.md", "tables.tex", "manifest.json", "arrays.npz"]
DRAWN = ["report.html", "figures/ranking.svg", "figures/markov-dynamic-regret.pdf"]


@pytest.fixture(autouse=True)
def _quick(isolated, monkeypatch):
    """Drawing takes seconds, and what a figure shows does not matter here."""
    drawing = {"svg": b"<svg>Matplotlib</svg>", "pdf": b"%PDF Matplotlib"}
    monkeypatch.setattr(
        image_files, "_draw_in_parallel", lambda figures: [(f, drawing) for f in figures]
    )
    monkeypatch.setattr("bench_core.report.figures.drawing.drawn", lambda figure: drawing)
    write("plain.py", PLAIN)
    suite("plain.py:Plain", head="repeats = 2", environments=LADDER)


def run(*options, report=True):
    return bench("run", "suite.toml", "--debug", "--out", "out", *options, report=report)


def contents(folder="out"):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def assert_refused_before_the_runs(monkeypatch, command, file, folder="out"):
    before = contents(folder)
    with monkeypatch.context() as patch:
        patch.setattr(runner, "carry_out", lambda *_: pytest.fail("the runs were started"))
        done = command()
    assert (done.exit_code, contents(folder)) == (2, before)
    assert Path(file).name in done.stderr and "--out" in done.stderr


def test_a_users_file_is_kept_in_a_new_folder_and_in_place_of_one_of_ours(monkeypatch):
    for name in FILES + DRAWN:
        write(f"out/{name}", '{"format": "mine"}')
        assert_refused_before_the_runs(monkeypatch, run, name)
        shutil.rmtree("out")
    assert run().exit_code == 0
    results = bench_core.load("out")
    for name in FILES + DRAWN[::2]:
        ours = Path("out", name).read_bytes()
        write(f"out/{name}", "mine")
        assert_refused_before_the_runs(monkeypatch, run, name)
        assert bench("report", "out").exit_code == 2
        with pytest.raises(bench_core.InputError, match=name):
            results.save("out")
        Path("out", name).write_bytes(ours)
    assert run().exit_code == 0


def test_a_stale_file_is_removed_only_if_it_is_as_we_wrote_it():
    run()
    with Path("out/report.html").open("a") as page:
        page.write("my notes")
    write("out/slopes.csv", "environment,agent,slope,ci_low,ci_high\n")
    assert run(report=False).exit_code == 0
    assert not list(Path("out/figures").glob("*.svg"))
    assert Path("out/report.html").read_text().endswith("my notes")
    assert Path("out/slopes.csv").exists()
    assert run().exit_code == 2


@pytest.mark.parametrize("target", ["plain.py", "nowhere"])
def test_a_symbolic_link_stays(monkeypatch, target):
    Path("out").mkdir()
    Path("out/runs.csv").symlink_to(Path(target).absolute())
    assert_refused_before_the_runs(monkeypatch, run, "runs.csv")


def test_a_file_of_ours_that_the_run_reads_stays(monkeypatch):
    run()
    Path("shortcut.csv").symlink_to("out/runs.csv")
    suite("plain.py:Plain;notes = 'shortcut.csv'", environments=LADDER)
    assert_refused_before_the_runs(monkeypatch, run, "runs.csv")
    with pytest.raises(bench_core.InputError, match="is an input of this run"):
        bench_core.run("suite.toml", debug=True, quiet=True).save("out")
    data = ["run", "out/runs.csv", "--rewards", "repeat,value", "--out", "out"]
    assert_refused_before_the_runs(monkeypatch, lambda: bench(*data), "runs.csv")


def test_a_file_that_appears_during_the_runs_costs_neither_itself_nor_them(monkeypatch):
    carry_out = runner.carry_out

    def meanwhile(*arguments):
        write("out/tables.tex", "mine")
        return carry_out(*arguments)

    monkeypatch.setattr(runner, "carry_out", meanwhile)
    assert "tables.tex is yours" in run().stderr
    assert Path("out/tables.tex").read_text() == "mine"
    assert regrets("out") == {"plain.py:Plain": pytest.approx(1)}


def test_folders_without_a_ledger_are_renewed():
    shutil.copytree(ROOT / "tests/results/format-1", "out")
    assert run().exit_code == 0
    for hidden in (LEDGER, image_files.INDEX):
        Path("out", hidden).unlink()
    done = run()
    assert (done.exit_code, "warning" in done.stderr) == (0, False)
    Path("out/arrays.npz").write_bytes(Path("out/arrays.npz").read_bytes()[:100])
    assert run().exit_code == 0


def test_a_write_that_stops_half_way_leaves_every_file_ours(monkeypatch):
    def commit(content):
        with locked_folder(Path("out")) as locked:
            Ownership(locked.path, lambda *_: False).commit(locked, dict.fromkeys("ab", content))

    def failing(part, target):
        if target.name == "b":
            raise OSError(errno.EIO, "Input/output error")
        return replace(part, target)

    replace = Path.replace
    monkeypatch.setattr(atomic_swap, "apply", lambda *_: False)
    commit(b"old")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", failing)
        with pytest.raises(Exception, match="cannot write"):
            commit(b"new")
    assert [Path("out", name).read_bytes() for name in "ab"] == [b"new", b"old"]
    commit(b"newer")


def test_compare_replaces_only_an_earlier_comparison():
    suite("plain.py:Plain", "plain.py:Plain;label = 'twin'", environments=LADDER)
    run(report=False)
    before = contents()
    compare = ["compare", "out", "plain", "--csv"]
    assert [bench(*compare, f).exit_code for f in ("p.csv", "p.csv", "out/runs.csv")] == [0, 0, 2]
    assert contents() == before


@pytest.mark.parametrize("ledger", [True, False])
def test_a_board_renews_its_own_files_only(monkeypatch, ledger):
    def board():
        return bench("leaderboard", "suite.toml", "--jobs", 1)

    assert board().exit_code == 0
    if not ledger:
        Path("leaderboard", LEDGER).unlink()
    for name, text in {
        "README.md": "# Leaderboard\n\nRun `bench leaderboard` to renew it.",
        "suite.md": "# Notes\n\n## Reproducing it\n\nbench run suite.toml",
        "figures/suite-curves.svg": "<svg/>",
    }.items():
        ours = Path("leaderboard", name).read_bytes()
        write(f"leaderboard/{name}", text)
        assert_refused_before_the_runs(monkeypatch, board, name, "leaderboard")
        Path("leaderboard", name).write_bytes(ours)
    page = Path("leaderboard/suite.md")
    sound = page.read_text()
    page.write_text(sound.replace("| plain.py:Plain |", "| best of all |"))
    assert page.read_text() != sound
    assert (board().exit_code, page.read_text()) == (0, sound)
