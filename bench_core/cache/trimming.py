"""Keeps the cache within its size limit, by deleting the least recently used entries."""

from contextlib import suppress
from pathlib import Path

from bench_core import limits
from bench_core.cache.store import ResultCache, cache_file
from bench_core.folders import cache_folder

DERIVED = {"code": "compiled code", "data": "parsed data"}  # folders beside the runs
_KEPT_SHARE = 0.8  # trim to this share of the limit, so that the next command need not trim


def size_limit() -> int:
    """Return the cache's size limit in bytes."""
    return int(1e9 * limits.setting("BENCH_CACHE_GB", limits.CACHE_GB))


def derived_files(name: str) -> list[Path]:
    """List the files that shiftbench wrote in the cache's subfolder `name`, such as machine code or
    parsed data. Files with other kinds of name are left out, so that they are never deleted."""
    return list((cache_folder() / name).glob("*" + "[0-9a-f]" * 40 + "*"))


def trim(store: ResultCache) -> None:
    """If the cache is over its limit, delete the least recently used runs and derived files."""
    files: list[tuple[float, float, Path | bytes]] = []  # last use, size, and a path or a key
    for path in (path for name in DERIVED for path in derived_files(name)):
        with suppress(OSError):
            files.append((path.stat().st_mtime, path.stat().st_size, path))
    stored = store.size() if cache_file().exists() else 0
    if (total := stored + sum(size for _, size, _ in files)) <= size_limit():
        return
    runs = store.uses() if stored else []
    overhead = stored / max(1, sum(size for _, size, _ in runs))  # of SQLite's pages and indices
    entries = files + [(used, size * overhead, key) for used, size, key in runs]
    keys = []
    for _, size, entry in sorted(entries, key=lambda entry: entry[0]):
        if total <= _KEPT_SHARE * size_limit():
            break
        total -= size
        if isinstance(entry, bytes):
            keys.append(entry)
        else:
            with suppress(OSError):
                entry.unlink()
    if keys:
        store.drop(keys)
