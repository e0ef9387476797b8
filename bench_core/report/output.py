"""Writes a result folder. What was there before stays whole until all that replaces it is."""

import os
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from bench_core.errors import InputError, MachineError
from bench_core.folders import replacing
from bench_core.report import latex, markdown
from bench_core.report.figures import gallery
from bench_core.report.figures.choosing import figures_of
from bench_core.results import tidy
from bench_core.results.record import Record
from bench_core.results.storage import MANIFEST, record_files

REPORT = "report.html"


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


def write_results(
    record: Record, folder: Path, *, report: bool = True, stored: bool = False
) -> None:
    """With `stored`, the record came from this folder, and all else is made afresh."""
    texts = {
        "summary.csv": tidy.summary(record).csv(),
        "runs.csv": tidy.runs(record).csv(),
        "leaderboard.md": markdown.page(record),
        "tables.tex": latex.document(record),
    }
    files = {name: text.encode(errors="backslashreplace") for name, text in texts.items()}
    write_files(folder, files if stored else files | record_files(record))
    outdated = (
        {REPORT, gallery.INDEX, *gallery.own_files(folder)}
        if (folder / gallery.INDEX).exists()
        else set()
    )
    if report:
        from bench_core.report import page

        figures = figures_of(record)
        files = gallery.figure_files(figures, folder, reuse=not stored)
        files[REPORT] = page.render(record, figures, files).encode(errors="backslashreplace")
        write_files(folder, files)
    for name in outdated - files.keys():
        with suppress(OSError):
            (folder / name).unlink()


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
