"""A folder is wholly old or wholly new, whatever happens while it is written."""

import errno
import itertools
import os
import shutil
import signal
import sys
from pathlib import Path

import pytest

from bench_core.errors import MachineError
from bench_core.report.writing import atomic_swap, locked_folder
from support import write

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")

OUT = Path("above/out")
OLD = {"a.csv": b"old", "figures/gone.svg": b"old", "z.json": b"old"}
NEW = {"a.csv": b"new", "figures/gone.svg": None, "figures/come.svg": b"new", "z.json": b"new"}
USERS = {"log": b"1", "figures/mine.svg": b"2", "deep/er/x": b"3", "link": "deep", "lost": "none"}
BEFORE = OLD | USERS
AFTER = {name: content for name, content in NEW.items() if content} | USERS
# Audit events that come before a change on the disk. An exchange starts by loading the C library.
STEPS = {"os.mkdir", "os.link", "os.rename", "os.remove", "os.rmdir", "ctypes.dlopen"}


def commit(changes, folder=OUT):
    with locked_folder(Path(folder)) as locked:
        locked.commit(changes)


def contents(folder=OUT):
    return {
        str(p.relative_to(folder)): str(p.readlink()) if p.is_symlink() else p.read_bytes()
        for p in Path(folder).rglob("*")
        if p.is_symlink() or p.is_file()
    }


@pytest.fixture(autouse=True)
def _old(isolated):
    make_old()


def make_old():
    shutil.rmtree("above", ignore_errors=True)
    (OUT / "empty").mkdir(parents=True)
    for name, content in BEFORE.items():
        if isinstance(content, str):
            (OUT / name).symlink_to(content)
        else:
            write(OUT / name, content.decode())


def forked(work):
    if child := os.fork():
        return child
    try:
        work()
        os._exit(0)
    finally:
        os._exit(1)


def status_of(child):
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def signalled_at(step, number=signal.SIGKILL):
    """Write in a process that gets a signal before its system call number `step`. Return whether
    the signal stopped it."""

    def work():
        steps = itertools.count()
        sys.addaudithook(
            lambda event, _: event in STEPS and next(steps) == step and signal.raise_signal(number)
        )
        commit(NEW)

    status = status_of(forked(work))
    assert status in (0, -number)
    return bool(status)


def cannot_exchange(*_):
    raise OSError(errno.EINVAL, "Invalid argument")


def test_a_kill_at_any_step_leaves_the_old_or_the_new_folder_and_the_next_write_cleans_up():
    seen = []
    while signalled_at(len(seen)):
        seen.append([BEFORE, AFTER].index(contents()))
        commit(NEW)
        assert (contents(), list(OUT.parent.iterdir())) == (AFTER, [OUT])
        assert (OUT / "empty").is_dir()
        make_old()
    assert seen == sorted(seen)
    assert min(seen.count(0), seen.count(1)) > 10


def test_a_first_write_is_there_whole_or_not_at_all():
    for step in itertools.count():
        shutil.rmtree(OUT, ignore_errors=True)
        if not signalled_at(step):
            break
        assert not OUT.exists() or contents() == {k: v for k, v in NEW.items() if v}
    assert list(OUT.parent.iterdir()) == [OUT]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_without_exchange_sigterm_waits_and_a_kill_is_repaired(monkeypatch, number):
    monkeypatch.setattr(atomic_swap, "exchange", cannot_exchange)
    for step in itertools.count():
        if not signalled_at(step, number):
            break
        assert USERS.items() <= contents().items()
        assert number == signal.SIGKILL or contents() in (BEFORE, AFTER)
        commit(NEW)
        assert (contents(), list(OUT.parent.iterdir())) == (AFTER, [OUT])
        make_old()
    assert step > 20


def test_a_shell_and_an_open_log_stay_in_the_folder(monkeypatch):
    OUT.chmod(0o750)
    folder = OUT.absolute()
    monkeypatch.chdir(OUT)
    with Path("log").open("a") as log:
        commit(NEW, ".")
        log.write(" more")
    assert contents(".") == contents(folder) == AFTER | {"log": b"1 more"}
    assert (Path.cwd(), folder.stat().st_mode & 0o777) == (folder, 0o750)


def test_links_to_the_folder_and_to_its_figures_stay_links():
    Path("shortcut").symlink_to(OUT)
    (OUT / "figures").rename("paper")
    (OUT / "figures").symlink_to(Path("paper").absolute())
    commit(NEW, "shortcut")
    assert Path("shortcut").is_symlink()
    assert contents("paper") == {"come.svg": b"new", "mine.svg": b"2"}
    assert (OUT / "a.csv").read_bytes() == b"new"


@pytest.mark.parametrize("killed", [False, True])
def test_what_the_user_saves_during_the_swap_is_kept(monkeypatch, killed):
    exchange, calls = atomic_swap.exchange, itertools.count()

    def busy(first, second):
        if next(calls) == 0:
            write(OUT / "early/note", "e")
            exchange(first, second)
            write(OUT / "late/note", "l")
            write("saved", "edited")
            Path("saved").replace(OUT / "deep/er/x")
            if killed:
                signal.raise_signal(signal.SIGKILL)
        else:
            exchange(first, second)

    with monkeypatch.context() as patch:
        patch.setattr(atomic_swap, "exchange", busy)
        assert status_of(forked(lambda: commit(NEW))) == -signal.SIGKILL * killed
    (OUT / "log").unlink()
    commit(NEW)
    expected = AFTER | {"early/note": b"e", "late/note": b"l", "deep/er/x": b"edited"}
    assert contents() == {name: content for name, content in expected.items() if name != "log"}


def test_commands_take_turns_also_when_one_folder_holds_the_other():
    def count(folder):
        for _ in range(25):
            with locked_folder(folder) as locked:
                file = locked.path / "count"
                locked.commit({"count": (file.read_bytes() if file.exists() else b"") + b"|"})

    children = [forked(lambda f=f: count(f)) for f in (OUT, OUT, OUT / "deep/er")]
    assert list(map(status_of, children)) == [0, 0, 0]
    assert contents() == BEFORE | {"count": b"|" * 50, "deep/er/count": b"|" * 25}


def test_a_folder_in_a_files_place_changes_nothing():
    with pytest.raises(MachineError, match="cannot write to above/out: deep is a folder"):
        commit(NEW | {"deep": b""})
    assert (contents(), list(OUT.parent.iterdir())) == (BEFORE, [OUT])
