"""What a run read from outside: files, folders and variables. A cached run holds only while
each of them would read the same."""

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

_MOST_ENTRIES = 10_000  # of a folder that is a parameter
_SETTLED_NANOSECONDS = 2_000_000_000  # a younger file may change again within its clock's tick


@dataclass
class Inputs:
    digests: dict[str, str] = field(default_factory=dict)  # by "kind name"
    unknown: str = ""  # what it does that makes its inputs unknowable

    def add(self, other: "Inputs") -> None:
        self.digests |= other.digests
        self.unknown = self.unknown or other.unknown


def current(what: str, variables: Mapping[str, str]) -> str:
    """The digest of "kind name" now."""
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
    """The name, time and content of each match, since code may pick the newest of them."""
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
