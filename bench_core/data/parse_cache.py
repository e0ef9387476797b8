"""Keeps parsed arrays on disk, so that an unchanged file is not parsed again."""

import hashlib
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bench_core.contracts.arrays import Array
from bench_core.fingerprint.digests import digest_of, fingerprint
from bench_core.folders import cache_folder, note_use, replacing

_MOST_FILES = 10_000  # of a folder that is a parameter
_MOST_BYTES = 4 * 10**9  # more is refused sooner than it is hashed

Parse = Callable[[], Mapping[str, Any]]


def kept(key: str, parse: Parse, holds: Callable[[], bool] = lambda: True) -> dict[str, Array]:
    """`holds` says whether the key is still true once the parsing is done."""
    path = cache_folder() / "data" / f"{key[:40]}.npz"
    with suppress(OSError, ValueError, EOFError, zipfile.BadZipFile), np.load(path) as stored:
        note_use(path)
        return dict(stored)
    arrays = {name: np.asarray(array) for name, array in parse().items()}
    if holds():
        with suppress(OSError), replacing(path) as scratch, scratch.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)
    return arrays


def prepared(code: object, arguments: Mapping[str, Any], parse: Parse) -> Mapping[str, Any]:
    """For `code` that reads nothing but the paths among its arguments."""
    paths = [value for value in arguments.values() if isinstance(value, Path)]
    files, stamps = _files(paths), _stamps(paths)
    if not files or len(files) >= _MOST_FILES or sum(size for size, _ in stamps) > _MOST_BYTES:
        return parse()
    try:
        contents = [(str(file), _digest(file)) for file in files]
    except OSError:  # the parser has better words for it
        return parse()
    key = digest_of(fingerprint(code).digest, sorted(arguments.items()), contents)
    return kept(key, parse, lambda: _stamps(paths) == stamps)


def _files(paths: list[Path]) -> list[Path]:
    found: list[Path] = []
    with suppress(OSError, ValueError):
        for path in paths:
            inside = zip(path.rglob("*"), range(_MOST_FILES)) if path.is_dir() else [(path, 0)]
            found += sorted(file for file, _ in inside)
        return [file for file in found if file.is_file() or len(found) >= _MOST_FILES]
    return []


def _stamps(paths: list[Path]) -> list[tuple[int, int]]:
    with suppress(OSError):
        return [(each.st_size, each.st_ctime_ns) for each in map(Path.stat, _files(paths))]
    return []


def _digest(file: Path) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()
