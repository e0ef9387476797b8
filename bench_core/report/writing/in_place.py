"""Updates a folder file by file: writes every file under a temporary name, and then renames
each."""

import errno
import os
import re
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

# New contents by relative path, in the order in which they take effect. None removes the file.
Changes = Mapping[str, bytes | None]

_TEMPORARY = re.compile(r"\..+\.[0-9a-f]{8}\.bench-part")


def is_temporary(name: str) -> bool:
    return bool(_TEMPORARY.fullmatch(name))


def apply(folder: Path, changes: Changes, link_from: Path | None = None) -> None:
    """Apply the changes, after removing any temporary files that a killed command left.

    If the folder `link_from` has the new files already, they are hard-linked instead of written.
    """
    paths = {name: folder / name for name in changes}
    for parent in {path.parent for path in paths.values()}:
        for leftover in parent.glob(".*"):
            if is_temporary(leftover.name):
                leftover.unlink(missing_ok=True)
    with ExitStack() as cleanup:
        parts = {}
        for name, path in paths.items():
            if (content := changes[name]) is None:
                continue
            if path.is_dir() and not path.is_symlink():
                raise OSError(errno.EISDIR, f"{name} is a folder")
            path.parent.mkdir(parents=True, exist_ok=True)
            parts[name] = part = path.with_name(f".{path.name}.{os.urandom(4).hex()}.bench-part")
            cleanup.callback(_remove, part)
            if link_from:
                os.link(link_from / name, part)
            else:
                part.write_bytes(content)
        for name, path in paths.items():
            if name in parts:
                parts[name].replace(path)
            else:
                _remove(path)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
