"""Locates the cache and data folders, and replaces a single file atomically."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    chosen = os.environ.get("BENCH_CACHE_DIR") or platformdirs.user_cache_dir("shiftbench")
    return Path(chosen).expanduser().absolute()


def data_folder() -> Path:
    return Path(os.environ.get("BENCH_DATA_DIR") or default_data_folder()).expanduser()


def default_data_folder() -> Path:
    return platformdirs.user_data_path("shiftbench")


def note_use(path: Path) -> None:
    """Mark a cached file as just used. The cache evicts the least recently used files first."""
    with suppress(OSError):
        os.utime(path)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write to, and rename it to `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        with suppress(OSError):
            scratch.unlink(missing_ok=True)
