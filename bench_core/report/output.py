"""Writes a result folder. What was there before stays whole until all that replaces it is."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from bench_core.errors import InputError, MachineError
from bench_core.folders import replacing
from bench_core.report import markdown
from bench_core.results import tidy
from bench_core.results.record import Record
from bench_core.results.storage import MANIFEST, record_files


def check_folder(folder: Path) -> None:
    """Before the runs, so that none is made in vain."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"--out: {nearest} is not a folder that can be written. Choose another.")
    manifest = folder / MANIFEST
    if manifest.is_file() and manifest.stat().st_size:
        with manifest.open("rb") as file:
            if b'"format"' not in file.read(2**26):
                raise InputError(f"--out: {manifest} is another program's. Choose another folder.")


def write_results(record: Record, folder: Path) -> None:
    write_files(folder, table_files(record) | record_files(record))


def table_files(record: Record) -> dict[str, bytes]:
    texts = {
        "summary.csv": tidy.summary(record).csv(),
        "runs.csv": tidy.runs(record).csv(),
        "leaderboard.md": markdown.page(record),
    }
    return {name: text.encode(errors="backslashreplace") for name, text in texts.items()}


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """All are written before the first takes its place; they take their places in order."""
    try:
        with ExitStack() as stack:
            for name, content in reversed(list(files.items())):
                stack.enter_context(replacing(folder / name)).write_bytes(content)
    except OSError as error:
        raise MachineError(
            f"cannot write to {folder}: {error.strerror}. Earlier results there are whole. "
            "Free some space or choose another --out, and run the command again."
        ) from None
