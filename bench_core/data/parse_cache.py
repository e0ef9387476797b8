"""Caches parsed arrays on disk, so that an unchanged file is not parsed again."""

import hashlib
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from bench_core.contracts.arrays import Array
from bench_core.fingerprint.digests import digest_of, fingerprint
from bench_core.folders import cache_folder, note_use, replacing

_MOST_FILES = 10_000  # a folder with this many entries is parsed without the cache
_MOST_BYTES = 4 * 10**9  # larger input is not hashed, so that the parser can refuse it at once

Parse = Callable[[], Mapping[str, Any]]


def cached_arrays(
    key: str, parse: Parse, is_key_valid: Callable[[], bool] = lambda: True
) -> dict[str, Array]:
    """Returns the arrays that are cached under `key`, or else calls `parse` and caches its result.

    The result is not cached if `is_key_valid` then returns False, as when a file changed meanwhile.
    """
    path = cache_folder() / "data" / f"{key[:40]}.npz"
    with suppress(OSError, ValueError, EOFError, zipfile.BadZipFile), np.load(path) as stored:
        note_use(path)
        return dict(stored)
    arrays = {name: np.asarray(array) for name, array in parse().items()}
    if is_key_valid():
        with suppress(OSError), replacing(path) as scratch, scratch.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)
    return arrays


def prepared(code: object, arguments: Mapping[str, Any], parse: Parse) -> Mapping[str, Any]:
    """Returns the arrays from an environment's `prepare`, which `parse` calls, or a cached copy of
    them.

    The cache key covers `code`, `arguments` and the files that the arguments name. So this is
    correct only if `code` reads no other files.
    """
    paths = [value for value in arguments.values() if isinstance(value, Path)]
    files, stamps = _files(paths), _stamps(paths)
    if not files or len(files) >= _MOST_FILES or sum(size for size, _ in stamps) > _MOST_BYTES:
        return parse()
    try:
        contents = [(str(file), _digest(file)) for file in files]
    except OSError:  # the parser will give a clearer error
        return parse()
    key = digest_of(fingerprint(code).digest, sorted(arguments.items()), contents)
    return cached_arrays(key, parse, lambda: _stamps(paths) == stamps)


def _files(paths: list[Path]) -> list[Path]:
    """Lists the files at or under these paths. The list is empty if they cannot be listed."""
    found: list[Path] = []
    with suppress(OSError, ValueError):
        for path in paths:
            found += sorted(islice(path.rglob("*"), _MOST_FILES)) if path.is_dir() else [path]
        if len(found) >= _MOST_FILES:
            return found  # unfiltered, so that the caller sees that there are too many
        return [file for file in found if file.is_file()]
    return []


def _stamps(paths: list[Path]) -> list[tuple[int, int]]:
    """Returns each file's size and time of last change, to detect edits during parsing."""
    with suppress(OSError):
        return [(each.st_size, each.st_ctime_ns) for each in map(Path.stat, _files(paths))]
    return []


def _digest(file: Path) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()
