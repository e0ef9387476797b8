"""Lets a pandas or Polars frame stand for a path, by saving it as a file in the cache.

The file is named by its content. Workers, the cache and the manifest then treat it as any other.
"""

import hashlib
import json
import tempfile
from pathlib import Path
from typing import Any

from bench_core.errors import MachineError
from bench_core.folders import cache_folder


def as_path(value: Any) -> Any:
    """Return the path of a file with the frame's rows. Any other value is returned as it is."""
    kinds = {(cls.__module__.partition(".")[0], cls.__name__) for cls in type(value).__mro__}
    if ("pandas", "DataFrame") in kinds:
        write = _write_pandas
    elif kinds & {("polars", "DataFrame"), ("polars", "LazyFrame")}:
        write = _write_polars
    else:
        return value
    folder = cache_folder() / "data"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            written = write(value, Path(scratch))
            with written.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
            return written.replace(folder / f"frame-{digest[:40]}{written.suffix}")
    except OSError as error:
        raise MachineError(
            f"cannot save the data frame in {folder}: {error.strerror}. Set BENCH_CACHE_DIR."
        ) from None


def _write_pandas(frame: Any, folder: Path) -> Path:
    """Write CSV, or JSON Lines if cells hold lists or dicts. A named index becomes a column."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named:
        frame = frame.reset_index(named)
    if frame.columns.nlevels > 1:
        frame = frame.set_axis([".".join(filter(None, map(str, c))) for c in frame.columns], axis=1)
    objects = (cells.dropna() for _, cells in frame.items() if cells.dtype == object)
    if not any(len(cells) and _is_nested(cells.iloc[0]) for cells in objects):
        frame.to_csv(folder / "frame.csv", index=False, lineterminator="\n")
        return folder / "frame.csv"
    names, cells = list(map(str, frame.columns)), frame.astype(object).where(frame.notna(), None)
    with (folder / "frame.jsonl").open("w", encoding="utf-8", newline="\n") as file:
        for row in cells.itertuples(index=False, name=None):
            file.write(json.dumps(dict(zip(names, row)), default=_plain) + "\n")
    return folder / "frame.jsonl"


def _write_polars(frame: Any, folder: Path) -> Path:
    frame = frame.lazy().collect()
    if any(kind.is_nested() for kind in frame.dtypes):
        frame.write_ndjson(folder / "frame.jsonl")
        return folder / "frame.jsonl"
    durations = [name for name, kind in frame.schema.items() if str(kind).startswith("Duration")]
    frame.with_columns(frame[name].to_physical() for name in durations).write_csv(
        folder / "frame.csv"
    )
    return folder / "frame.csv"


def _is_nested(cell: Any) -> bool:
    return isinstance(cell, list | tuple | set | dict) or getattr(cell, "ndim", 0) > 0


def _plain(value: Any) -> Any:
    if isinstance(value, set):
        return sorted(value, key=str)
    return value.tolist() if hasattr(value, "tolist") else str(value)
