"""Changes a folder in one step, by having a twin stand in for it.

The twin is built beside the folder, from the new files and hard links to all the others. The two
are exchanged, the folder is brought up to date out of sight, and they are exchanged again. So the
name always shows a whole, and the folder stays the one that shells and editors have open.
"""

import errno
import json
import os
import re
import shutil
import stat
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from bench_core.report.writing import in_place
from bench_core.report.writing.in_place import Changes
from bench_core.report.writing.system_calls import exchange

# In `.NAME.bench-swap`: whichever of the two is out of sight, and what may be deleted from it.
_HIDDEN, _LEDGER = "hidden", "ledger.json"
_MOST_ENTRIES = 50_000  # linking a home folder would take minutes


def usual_path(path: Path) -> Path:
    """A working directory follows its folder out of sight."""
    return Path(re.sub(rf"/\.([^/]+)\.bench-swap/{_HIDDEN}(?=/|$)", r"/\1", str(path)))


def apply(folder: Path, changes: Changes) -> bool:
    """False if it cannot be done this way. The caller holds the lock."""
    scratch = folder.parent / f".{folder.name}.bench-swap"
    try:
        _clear(scratch, folder)
        if any((folder / above).is_symlink() for name in changes for above in Path(name).parents):
            return False
        scratch.mkdir(0o700)
        try:
            _stand_in(scratch, folder, changes)
        finally:
            with suppress(OSError):
                _clear(scratch, folder)
    except OSError:
        return False
    return True


def _stand_in(scratch: Path, folder: Path, changes: Changes) -> None:
    hidden = scratch / _HIDDEN
    if not folder.exists():
        in_place.apply(hidden, changes)
        hidden.rename(folder)
        return
    linked = _mirror(folder, hidden)
    in_place.apply(hidden, changes)
    (scratch / _LEDGER).write_text(json.dumps(linked | dict.fromkeys(changes)), encoding="ascii")
    exchange(hidden, folder)
    try:
        in_place.apply(hidden, changes, written=folder)
    finally:
        exchange(hidden, folder)


def _mirror(folder: Path, twin: Path) -> dict[str, int | None]:
    """Gives each file's inode, and None for each folder."""
    linked: dict[str, int | None] = {}
    folders = [""]
    twin.mkdir()
    device = twin.stat().st_dev
    for name, entry in _entries(folder):
        if len(linked) > _MOST_ENTRIES or entry.stat(follow_symlinks=False).st_dev != device:
            raise OSError(errno.EXDEV, "too large, or on several file systems")
        if entry.is_dir(follow_symlinks=False):
            (twin / name).mkdir()
            folders.append(name)
            linked[name] = None
        else:
            os.link(entry, twin / name, follow_symlinks=False)
            linked[name] = (twin / name).lstat().st_ino
    for name in reversed(folders):
        status = (folder / name).stat()
        for owner in (-1, status.st_uid):  # most users may set only the group
            with suppress(OSError):
                os.chown(twin / name, owner, status.st_gid)
        shutil.copystat(folder / name, twin / name)
    return linked


def _clear(scratch: Path, folder: Path) -> None:
    """Remove what this or a killed command left, except what others have put there meanwhile."""
    if not os.path.lexists(scratch):
        return
    if scratch.is_symlink() or scratch.stat().st_uid != os.geteuid():
        raise OSError(errno.EEXIST, "another user's")
    for _, entry in _entries(scratch):
        if entry.is_dir(follow_symlinks=False) and not os.access(entry, os.W_OK):
            Path(entry).chmod(entry.stat().st_mode | stat.S_IRWXU)
    try:
        ledger = json.loads((scratch / _LEDGER).read_bytes())
    except (FileNotFoundError, ValueError):
        pass  # nothing was exchanged yet, or all is rescued already
    else:
        _rescue(scratch / _HIDDEN, folder, ledger)
        (scratch / _LEDGER).unlink()
    shutil.rmtree(scratch)


def _rescue(hidden: Path, folder: Path, ledger: dict[str, int | None]) -> None:
    for name, entry in list(_entries(hidden)):
        inode, target = entry.stat(follow_symlinks=False).st_ino, folder / name
        if ledger.get(name, -1) in (None, inode) or in_place.is_part(entry.name):
            continue
        if entry.is_dir(follow_symlinks=False):
            target.mkdir(parents=True, exist_ok=True)
            continue
        if os.path.lexists(target) and target.lstat().st_ino not in (inode, ledger.get(name)):
            target = target.with_name(f"{target.name}.{inode}")  # both are new, so both stay
        target.parent.mkdir(parents=True, exist_ok=True)
        Path(entry).replace(target)


def _entries(folder: Path) -> Iterator[tuple[str, os.DirEntry[str]]]:
    """At any depth, each folder before what it holds. Links are not followed."""
    waiting = [""]
    while waiting:
        with os.scandir(folder / (above := waiting.pop())) as entries:
            for entry in entries:
                yield above + entry.name, entry
                if entry.is_dir(follow_symlinks=False):
                    waiting.append(f"{above}{entry.name}/")
