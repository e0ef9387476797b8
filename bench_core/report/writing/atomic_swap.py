"""Updates a folder so that a kill at any moment leaves it wholly old or wholly new.

1. A stand-in is built beside the folder, from the new files and hard links to all the others.
2. The folder and the stand-in are exchanged atomically, so the folder's path shows the new files.
3. The real folder, which is hidden at this point, is updated file by file.
4. The two are exchanged again, because shells and editors have the real folder open.
5. The hidden stand-in is deleted. Any file that a user saved in it is first moved to the folder.

After a kill, the next update starts with step 5 on whichever of the two was left hidden.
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

# The two entries of the scratch folder `.NAME.bench-swap`.
_HIDDEN = "hidden"  # the stand-in, or the real folder between the two exchanges
_INVENTORY = "ledger.json"
_MOST_ENTRIES = 50_000  # linking a home folder would take minutes

# What may be deleted from the hidden folder, by relative path. A user's file is listed with its
# inode, and may be deleted only if it still has that inode. Our files and all folders have None.
Inventory = dict[str, int | None]


def usual_path(path: Path) -> Path:
    """Translate a path inside a hidden folder to its usual place. Such a path arises when the
    working directory is in a folder that is being swapped."""
    return Path(re.sub(rf"/\.([^/]+)\.bench-swap/{_HIDDEN}(?=/|$)", r"/\1", str(path)))


def apply(folder: Path, changes: Changes) -> bool:
    """Apply the changes atomically, or return False if that fails. The caller holds the lock."""
    scratch = folder.parent / f".{folder.name}.bench-swap"
    try:
        _clean_up(scratch, folder)
        # A write through a linked subfolder would take effect before the exchange.
        if any((folder / above).is_symlink() for name in changes for above in Path(name).parents):
            return False
        scratch.mkdir(0o700)
        try:
            _swap(scratch, folder, changes)
        finally:
            with suppress(OSError):
                _clean_up(scratch, folder)
    except OSError:
        return False
    return True


def _swap(scratch: Path, folder: Path, changes: Changes) -> None:
    """Build an updated stand-in for the folder, swap it in, update the real folder, and swap back.

    These are steps 1 to 4 of the module's docstring. A folder that does not exist yet needs only
    one rename.
    """
    hidden = scratch / _HIDDEN
    if not folder.exists():
        in_place.apply(hidden, changes)
        hidden.rename(folder)
        return
    inventory = _link_tree(folder, hidden) | dict.fromkeys(changes)
    in_place.apply(hidden, changes)
    (scratch / _INVENTORY).write_text(json.dumps(inventory), encoding="ascii")
    exchange(hidden, folder)
    try:
        in_place.apply(hidden, changes, link_from=folder)
    finally:
        exchange(hidden, folder)


def _link_tree(folder: Path, copy: Path) -> Inventory:
    """Copy a folder by hard-linking its files. Folders keep their owners and permissions."""
    inventory: Inventory = {}
    folders = [""]
    copy.mkdir()
    device = copy.stat().st_dev
    for name in _walk(folder):
        if len(inventory) > _MOST_ENTRIES or (folder / name).lstat().st_dev != device:
            raise OSError(errno.EXDEV, "too large, or on several file systems")
        if _is_folder(folder / name):
            (copy / name).mkdir()
            folders.append(name)
            inventory[name] = None
        else:
            os.link(folder / name, copy / name, follow_symlinks=False)
            inventory[name] = (copy / name).lstat().st_ino
    for name in reversed(folders):
        status = (folder / name).stat()
        with suppress(OSError):
            os.chown(copy / name, -1, status.st_gid)
            os.chown(copy / name, status.st_uid, -1)  # last, since only root may change an owner
        shutil.copystat(folder / name, copy / name)
    return inventory


def _clean_up(scratch: Path, folder: Path) -> None:
    """Delete the scratch folder that a swap left, after rescuing any files that a user saved in it.

    The swap may be this command's, or that of a command that was killed.
    """
    if not os.path.lexists(scratch):
        return
    if scratch.is_symlink() or scratch.stat().st_uid != os.geteuid():
        raise OSError(errno.EEXIST, "another user's")
    for name in _walk(scratch):
        path = scratch / name
        if _is_folder(path) and not os.access(path, os.W_OK):  # it could not be emptied
            path.chmod(path.stat().st_mode | stat.S_IRWXU)
    try:
        inventory = json.loads((scratch / _INVENTORY).read_bytes())
    except (FileNotFoundError, ValueError):
        pass  # nothing was exchanged yet, or the users' files have been moved already
    else:
        _rescue_users_files(scratch / _HIDDEN, folder, inventory)
        (scratch / _INVENTORY).unlink()
    shutil.rmtree(scratch)


def _rescue_users_files(hidden: Path, folder: Path, inventory: Inventory) -> None:
    """Move the files that were created or replaced during the swap from `hidden` to `folder`."""
    for name in list(_walk(hidden)):
        source, target = hidden / name, folder / name
        inode = source.lstat().st_ino
        expected = name in inventory and inventory[name] in (None, inode)
        if expected or in_place.is_temporary(source.name):
            continue
        if _is_folder(source):
            target.mkdir(parents=True, exist_ok=True)
            continue
        if os.path.lexists(target) and target.lstat().st_ino not in (inode, inventory.get(name)):
            target = target.with_name(f"{target.name}.{inode}")  # both files are new, so keep both
        target.parent.mkdir(parents=True, exist_ok=True)
        source.replace(target)


def _walk(folder: Path) -> Iterator[str]:
    """Yield every relative path under a folder, each subfolder before its contents. Unlike
    `Path.rglob`, this raises an error for a subfolder that cannot be listed."""
    for path in folder.iterdir():
        yield path.name
        if _is_folder(path):
            yield from (f"{path.name}/{name}" for name in _walk(path))


def _is_folder(path: Path) -> bool:
    return stat.S_ISDIR(path.lstat().st_mode)
