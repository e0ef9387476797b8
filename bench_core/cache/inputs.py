"""Computes digests of a run's inputs: the files, folders and environment variables that it read.

A cached run is reused only while all these digests are unchanged. An input is named by its kind, a
space and its name. The kinds are "file", "tree" (a folder), "pattern" (a glob) and "variable".
"""

import glob
import hashlib
import stat
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from pathlib import Path
from time import time_ns

from bench_core.fingerprint.digests import digest_of

_MOST_ENTRIES = 10_000  # a folder with more files counts as changed every time
_SETTLED_NANOSECONDS = 2_000_000_000  # a newer file may change again and keep its timestamp


@dataclass
class Inputs:
    """The files, folders and environment variables that one run read, each with its digest."""

    digests: dict[str, str] = field(default_factory=dict)  # keys are such as "file weights.npy"
    unknown: str = ""  # if not empty, why the run's inputs cannot be known

    def add(self, other: "Inputs") -> None:
        self.digests |= other.digests
        self.unknown = self.unknown or other.unknown


def current_digest(what: str, variables: Mapping[str, str]) -> str:
    """Return the present digest of an input, such as "file weights.npy" or "variable MODE"."""
    kind, _, name = what.partition(" ")
    if kind == "variable":
        return digest_of(variables.get(name))[:32]
    try:
        return digest_of(_READERS[kind](Path(name)))[:32]
    except (OSError, ValueError) as error:
        return type(error).__name__


def _content(path: Path) -> str:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        return _status(path)
    changed = max(status.st_mtime_ns, status.st_ctime_ns)
    young = time_ns() if changed > time_ns() - _SETTLED_NANOSECONDS else 0
    return _hashed(path.absolute(), status.st_ino, status.st_size, changed, young)


@lru_cache(maxsize=2 * _MOST_ENTRIES)
def _hashed(path: Path, *version: int) -> str:
    """Hash a file's content. `version` only keys the memo, so that a changed file is read again."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _status(path: Path) -> str:
    status = path.stat()
    plain = stat.S_ISREG(status.st_mode)
    return repr((stat.S_IFMT(status.st_mode), plain and (status.st_size, status.st_mtime_ns)))


def _tree(path: Path) -> object:
    path.stat()  # a missing folder differs from an empty one
    return _matches(Path(glob.escape(str(path)), "**"))


def _matches(pattern: Path) -> object:
    """Return the name, modification time and content digest of each path that a glob pattern
    matches. Times count, because the code may pick the newest file."""
    found = glob.iglob(str(pattern), recursive=True, include_hidden=True)  # noqa: PTH207
    names = sorted(islice((name for name in found if "__pycache__" not in name), _MOST_ENTRIES))
    if len(names) == _MOST_ENTRIES:
        return time_ns()
    paths = [Path(name) for name in names if Path(name).exists()]
    return [(str(path), _status(path), _content(path)) for path in paths]


_READERS: dict[str, Callable[[Path], object]] = {
    "file": _content,
    "tree": _tree,
    "pattern": _matches,
}
